#include "supervisor/fleet.h"

#include <string.h>

#include "common/log.h"
#include "config/complete.h"
#include "config/settings.h"
#include "supervisor/groups.h"
#include "supervisor/restraint.h"

#define GRANTING_S 1.5   /* rtkit gives priority a little late */
#define LAST_WORKERS_S 4 /* one that is stuck in the kernel cannot even be killed */

static struct bridge *named(struct bridge *const *bridges, size_t count, const char *name)
{
    for (size_t i = 0; i < count; i++)
        if (bridges[i] && strcmp(bridges[i]->current.name, name) == 0)
            return bridges[i];
    return NULL;
}

struct bridge *fleet_named(const struct fleet *f, const char *name)
{
    return named(f->bridges, f->count, name);
}

struct bridge *fleet_find(const struct fleet *f, const char *name, struct message *error)
{
    struct bridge *b = fleet_named(f, name);
    if (b)
        return b;
    message_set(error, "unknown bridge \"%.128s\"; %s", name,
                f->count ? "the bridges are" : "there are none");
    for (size_t i = 0; i < f->count; i++)
        message_add(error, "%s \"%s\"", i ? "," : "", f->bridges[i]->current.name);
    return NULL;
}

bool fleet_can_take(const struct fleet *f, const struct config *config, const char *path,
                    FILE *errors)
{
    struct error_log error_log = {.path = path, .out = errors};
    struct message error;
    if (f->leaving_count + f->count + config->bridge_count > FLEET_MAX_LEAVING)
        error_log_add(&error_log, 0,
                      "earlier reloads are still stopping bridges; try again shortly");
    for (size_t i = 0; i < config->bridge_count; i++) {
        const struct bridge_config *next = &config->bridges[i];
        const struct bridge *b = fleet_named(f, next->name);
        if (b && !bridge_can_take(b, next, &error))
            error_log_add(&error_log, setting_line(next, "latency"), "%s", error.text);
    }
    return !error_log.count;
}

void fleet_take(struct fleet *f, struct config *config)
{
    config_free(f->config);
    f->config = config;
    f->forgets_connections = config ? config->forgets_connections : f->forgets_connections;
    overrides_clear(&f->overrides);
    memset(f->pickup.servers, 0, sizeof f->pickup.servers);
    f->pickup.review_at_s = 0;
    f->is_stale = true;
}

struct recall fleet_recall(struct fleet *f)
{
    return (struct recall){&f->store, f->bridges, f->count, f->forgets_connections};
}

/* A card's bridge is that card's; any other is the same for as long as its name is. */
static struct bridge *take_bridge_for(struct fleet *f, const struct roster_entry *entry)
{
    for (size_t i = 0; i < f->count; i++) {
        struct bridge *b = f->bridges[i];
        bool of_card = b && (b->source == SOURCE_CARD || entry->source == SOURCE_CARD);
        if (b && strcmp(b->current.name, entry->config.name) == 0 &&
            (!of_card || strcmp(b->key, entry->key) == 0)) {
            f->bridges[i] = NULL;
            f->is_stale |= !bridge_follow(b, entry);
            return b;
        }
    }
    struct bridge *b = bridge_new(entry);
    const struct present_card *card = entry->devices[entry->devices[FROM].card ? FROM : TO].card;
    if (b && entry->source == SOURCE_CARD)
        log_line(LOG_LEVEL_INFO, "bridge %s: starting, for the card \"%s\"", entry->config.name,
                 card->card.name);
    f->is_stale |= !b;
    return b;
}

static void log_omissions(struct fleet *f)
{
    uint32_t hashes[COUNT(f->logged_omissions)] = {0};
    for (size_t i = 0; i < f->roster.omission_count; i++) {
        const struct omission *o = &f->roster.omissions[i];
        struct message line;
        message_set(&line, "the card %s gets no bridge%s%s: %s", o->card, o->bridge[0] ? " " : "",
                    o->bridge, o->reason);
        hashes[i] = text_hash(line.text);
        if (!o->is_passing &&
            !memmem(f->logged_omissions, sizeof hashes, &hashes[i], sizeof *hashes))
            log_line(o->is_amiss ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO, "%s", line.text);
    }
    memcpy(f->logged_omissions, hashes, sizeof hashes);
}

/* What cannot be done for lack of room is tried again. */
static void follow_roster(struct fleet *f)
{
    static const struct config none;
    struct bridge *next[MAX_BRIDGES];
    size_t count = 0;
    if (f->leaving_count + f->count > FLEET_MAX_LEAVING)
        return;
    f->is_stale = false;
    roster_make(&f->roster, f->config ? f->config : &none, &f->pickup.census, &f->overrides);
    log_omissions(f);
    for (size_t i = 0; i < f->roster.count; i++)
        if ((next[count] = take_bridge_for(f, &f->roster.entries[i])))
            count++;
    for (size_t i = 0; i < f->count; i++) {
        if (!f->bridges[i])
            continue;
        log_line(LOG_LEVEL_INFO, "bridge %s: stopping", f->bridges[i]->current.name);
        bridge_leave(f->bridges[i]);
        f->leaving[f->leaving_count++] = f->bridges[i];
    }
    for (f->count = 0; f->count < count; f->count++)
        f->bridges[f->count] = next[f->count];
}

static void warn_of_limits(struct fleet *f, const struct bridge *b)
{
    if (b->condition.state == BRIDGE_WAITING ||
        !alarm_is_due(b->condition.running_since_s + GRANTING_S))
        return;
    for (enum side side = FROM; side < SIDES; side++) {
        const struct worker_report *report = &b->memory->worker[side];
        if (!report->endpoint.realtime && !f->warned_of_priority)
            log_line(LOG_LEVEL_WARNING,
                     "running without realtime priority, so audio may drop out under load; run "
                     "jackd with -R, and allow \"rtprio 95\" in /etc/security/limits.d (the group "
                     "\"audio\" has it on Debian) or LimitRTPRIO=95 in the unit");
        if (!report->memory_locked && !f->warned_of_memory)
            log_line(LOG_LEVEL_WARNING,
                     "running without locked memory, so swapping may cause drop-outs; allow "
                     "\"memlock unlimited\" in /etc/security/limits.d or LimitMEMLOCK=infinity in "
                     "the unit");
        f->warned_of_priority |= !report->endpoint.realtime;
        f->warned_of_memory |= !report->memory_locked;
    }
}

static void tend_reservations(struct fleet *f)
{
    for (size_t i = 0; i < MAX_CARDS; i++)
        f->reservations.cards[i].wanted = f->reservations.cards[i].open = false;
    for (size_t i = 0; i < (f->count + f->leaving_count) * SIDES; i++) {
        const struct bridge *b =
            i / SIDES < f->count ? f->bridges[i / SIDES] : f->leaving[i / SIDES - f->count];
        int card = restraint_claimed_card(b, i % SIDES);
        if (card >= 0) {
            f->reservations.cards[card].wanted = true;
            f->reservations.cards[card].open |= b->child[i % SIDES].news.is_open;
        }
    }
    reservations_update(&f->reservations);
}

static void direct_end(struct fleet *f, struct bridge *b, enum side side, unsigned signs)
{
    struct bridge_end *end = &b->end[side];
    enum obstacle obstacle = b->child[side].report->endpoint.obstacle;
    bool is_card = b->current.end[side].kind == END_ALSA;
    int card = restraint_claimed_card(b, side);
    end->held_back = card >= 0 && reservation_yields(&f->reservations.cards[card])
                         ? "is given up to a program with a higher claim, until that is done"
                         : restraint_of(b, side);
    if (!b->child[side].news.is_open &&
        (is_card ? signs & SIGN_CARD || (signs & SIGN_CLOSED && obstacle == OBSTACLE_BUSY)
                 : signs & SIGN_SERVER && obstacle == OBSTACLE_ABSENT))
        end->nudges++;
}

/* Returns whether any worker had news. */
static bool hear_all(struct fleet *f)
{
    struct recall recall = fleet_recall(f);
    bool has_news = false;
    for (size_t i = 0; i < f->count; i++) {
        has_news |= bridge_hear(f->bridges[i]);
        recall_hear(&recall, f->bridges[i]);
    }
    for (size_t i = f->leaving_count; i-- > 0;) {
        has_news |= bridge_hear(f->leaving[i]);
        recall_hear(&recall, f->leaving[i]);
        if (!bridge_has_workers(f->leaving[i])) {
            bridge_free(f->leaving[i]);
            f->leaving[i] = f->leaving[--f->leaving_count];
        }
    }
    return has_news;
}

void fleet_tend(struct fleet *f)
{
    unsigned signs = lookout_signs(&f->lookout);
    bool has_news = hear_all(f);
    has_news |= pickup_tend_scouts(&f->pickup, f->config, signs & SIGN_SERVER);
    if (signs & SIGN_CARD)
        f->is_stale |= pickup_scan(&f->pickup, &f->store);
    if (f->config && (signs || has_news || now_s() >= f->pickup.review_at_s))
        f->is_stale |= pickup_review(&f->pickup, f->config, f->bridges, f->count);
    if (f->is_stale)
        follow_roster(f);
    alarm_by(f->is_stale ? now_s() + 0.1 : f->pickup.review_at_s);
    tend_reservations(f);
    groups_tend(&f->store, f->config, f->bridges, f->count);

    struct recall recall = fleet_recall(f);
    for (size_t i = 0; i < f->count; i++) {
        struct bridge *b = f->bridges[i];
        bridge_renew(b);
        recall_tell(&recall, b);
        for (enum side side = FROM; side < SIDES; side++)
            direct_end(f, b, side, signs);
        /* A namesake that is on its way out still holds the JACK names. */
        if (!named(f->leaving, f->leaving_count, b->current.name))
            bridge_act(b);
        condition_update(b);
        warn_of_limits(f, b);
    }
    store_tend(&f->store);
}

void fleet_open(struct fleet *f)
{
    lookout_open(&f->lookout);
    store_open(&f->store);
}

void fleet_close(struct fleet *f)
{
    double until_s = now_s() + LAST_WORKERS_S;
    fleet_take(f, NULL);
    for (fleet_tend(f); f->count + f->leaving_count && now_s() < until_s; fleet_tend(f))
        sleep_s(0.01);
    reservations_close(&f->reservations);
    store_close(&f->store);
    lookout_close(&f->lookout);
}

/* A worker's socket closes a moment before it can be reaped, so SIGCHLD is what tells of its end.
 */
size_t fleet_descriptors(const struct fleet *f, struct pollfd *fds)
{
    size_t count = reservations_descriptors(&f->reservations, fds);
    fds[count++] = (struct pollfd){f->lookout.fd, POLLIN, 0};
    for (size_t i = 0; i < f->count * SIDES + MAX_CARD_RULES; i++) {
        const struct child *c = i < f->count * SIDES
                                    ? &f->bridges[i / SIDES]->child[i % SIDES]
                                    : &f->pickup.scouts[i - f->count * SIDES].child;
        if (c->pid && !c->socket_ended)
            fds[count++] = (struct pollfd){c->socket, POLLIN, 0};
    }
    return count;
}
