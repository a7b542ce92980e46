#include "supervisor/fleet.h"

#include <string.h>

#include "common/log.h"
#include "common/now.h"
#include "config/complete.h"
#include "config/settings.h"

#define GRANTING_S 0.5 /* PipeWire gets its priority from another daemon, a little late */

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
    fail(error, "unknown bridge \"%.128s\"; %s", name,
         f->count ? "the bridges are" : "there are none");
    for (size_t i = 0; i < f->count; i++)
        message_add(error, "%s \"%s\"", i ? "," : "", f->bridges[i]->current.name);
    return NULL;
}

bool fleet_can_take(const struct fleet *f, const struct config *config, const char *path,
                    FILE *errors)
{
    struct complaints complaints = {.path = path, .out = errors};
    struct message error;
    if (f->leaving_count + f->count + config->bridge_count > FLEET_MAX_LEAVING)
        complain(&complaints, 0, "earlier reloads are still stopping bridges; try again shortly");
    for (size_t i = 0; i < config->bridge_count; i++) {
        const struct bridge_config *next = &config->bridges[i];
        const struct bridge *b = fleet_named(f, next->name);
        if (b && !bridge_can_take(b, next, &error))
            complain(&complaints, setting_line(next, "latency"), "%s", error.text);
    }
    return !complaints.count;
}

static void retire(struct fleet *f, struct bridge *b)
{
    log_line(LOG_LEVEL_INFO, "bridge %s: stopping", b->current.name);
    bridge_leave(b);
    f->leaving[f->leaving_count++] = b;
}

/* Gives each of the config's bridges a place in `next`. */
static bool prepare(struct fleet *f, const struct config *config, struct bridge **next)
{
    bool made = true;
    for (size_t i = 0; i < config->bridge_count && made; i++) {
        next[i] = fleet_named(f, config->bridges[i].name);
        if (!next[i] || next[i]->follows_card)
            next[i] = bridge_new(&config->bridges[i], &f->store);
        made = next[i] && bridge_reload(next[i], &config->bridges[i]);
    }
    for (size_t i = 0; i < config->bridge_count && next[i] && !made; i++)
        if (next[i] != fleet_named(f, config->bridges[i].name))
            bridge_free(next[i]);
    return made;
}

bool fleet_apply(struct fleet *f, struct config *config)
{
    struct bridge *next[MAX_BRIDGES] = {0};
    size_t count = config ? config->bridge_count : 0;
    if (config && !prepare(f, config, next))
        return false;
    for (size_t i = 0; i < f->count; i++) {
        struct bridge *b = f->bridges[i], *namesake = named(next, count, b->current.name);
        if (config && b->follows_card && !namesake && count < MAX_BRIDGES)
            next[count++] = b;
        else if (namesake != b)
            retire(f, b);
    }
    memcpy(f->bridges, next, sizeof next);
    f->count = count;
    f->removed_count = 0;
    f->reloads++;
    config_free(f->config);
    f->config = config;
    return true;
}

struct bridge *fleet_add(struct fleet *f, const struct bridge_config *config, struct message *error)
{
    struct bridge *b = NULL;
    if (fleet_named(f, config->name))
        fail(error, "there is a bridge \"%s\" already", config->name);
    else if (f->count == MAX_BRIDGES)
        fail(error, "there are %d bridges already, which is the limit", MAX_BRIDGES);
    else if (f->leaving_count + f->count >= FLEET_MAX_LEAVING)
        fail(error, "earlier bridges are still stopping; try again shortly");
    else if ((b = bridge_new(config, &f->store)))
        f->bridges[f->count++] = b;
    else
        fail(error, "out of memory");
    return b;
}

void fleet_remove(struct fleet *f, struct bridge *b)
{
    size_t kept = 0;
    for (size_t i = 0; i < f->count; i++)
        if (f->bridges[i] != b)
            f->bridges[kept++] = f->bridges[i];
    f->count = kept;
    retire(f, b);
}

static void warn_of_limits(struct fleet *f, const struct bridge *b)
{
    if (b->condition.state == BRIDGE_WAITING || now_s() - b->condition.running_since_s < GRANTING_S)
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

static bool is_still_leaving(const struct fleet *f, const struct bridge *b)
{
    return named(f->leaving, f->leaving_count, b->current.name);
}

static struct reservation *reservation_of(struct fleet *f, const struct bridge *b, enum side side)
{
    const struct endpoint_report *report = &b->memory->worker[side].endpoint;
    int card = report->shares_card ? -1 : report->card;
    return card >= 0 && card < MAX_CARDS ? &f->reservations.cards[card] : NULL;
}

static void tend_reservations(struct fleet *f)
{
    for (size_t i = 0; i < MAX_CARDS; i++)
        f->reservations.cards[i].wanted = f->reservations.cards[i].open = false;
    for (size_t i = 0; i < f->count * SIDES; i++) {
        const struct bridge *b = f->bridges[i / SIDES];
        struct reservation *r = reservation_of(f, b, i % SIDES);
        if (r && (b->child[i % SIDES].pid || !b->held_back[i % SIDES] ||
                  (r->yielded && card_read(r->number, &(struct sound_card){0})))) {
            r->wanted = true;
            r->open |= b->child[i % SIDES].pid != 0;
        }
    }
    reservations_tend(&f->reservations);
}

static const char *reason_to_hold_back(struct fleet *f, const struct bridge *b, enum side side)
{
    const struct reservation *r = reservation_of(f, b, side);
    /* A server that has yet to start may want this very card. */
    if (b->follows_card && b->current.end[side].kind == END_ALSA &&
        !b->child[other_side(side)].news.is_open)
        return "is left free until the server runs";
    return r && r->yielded ? "is given up to a program with a higher claim, until that is done"
                           : NULL;
}

void fleet_tend(struct fleet *f)
{
    tend_reservations(f);
    store_tend(&f->store);
    for (size_t i = f->leaving_count; i-- > 0;) {
        bridge_tend(f->leaving[i]);
        if (!bridge_has_workers(f->leaving[i])) {
            bridge_free(f->leaving[i]);
            f->leaving[i] = f->leaving[--f->leaving_count];
        }
    }
    for (size_t i = 0; i < f->count; i++) {
        for (enum side side = FROM; side < SIDES; side++)
            f->bridges[i]->held_back[side] = reason_to_hold_back(f, f->bridges[i], side);
        /* A namesake that is on its way out still holds the JACK names. */
        if (!is_still_leaving(f, f->bridges[i]))
            bridge_tend(f->bridges[i]);
        condition_update(f->bridges[i]);
        warn_of_limits(f, f->bridges[i]);
    }
}

/* A worker's socket closes a moment before it can be reaped, so SIGCHLD is what tells of its end.
 */
size_t fleet_descriptors(const struct fleet *f, struct pollfd *fds)
{
    size_t count = reservations_descriptors(&f->reservations, fds);
    for (size_t i = 0; i < f->count * SIDES; i++) {
        const struct child *c = &f->bridges[i / SIDES]->child[i % SIDES];
        if (c->pid && !c->socket_ended)
            fds[count++] = (struct pollfd){c->socket, POLLIN, 0};
    }
    return count;
}
