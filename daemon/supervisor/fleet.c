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

struct bridge *fleet_find(const struct fleet *f, const char *name, struct message *error)
{
    struct bridge *b = named(f->bridges, f->count, name);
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
    struct complaints complaints = {path, errors, 0};
    struct message error;
    if (f->leaving_count + f->count > FLEET_MAX_LEAVING)
        complain(&complaints, 0, "earlier reloads are still stopping bridges; try again shortly");
    for (size_t i = 0; i < config->bridge_count; i++) {
        const struct bridge_config *next = &config->bridges[i];
        const struct bridge *b = named(f->bridges, f->count, next->name);
        if (b && !bridge_can_take(b, next, &error))
            complain(&complaints, setting_line(next, "latency"), "%s", error.text);
    }
    return !complaints.count;
}

static void retire_those_not_in(struct fleet *f, struct bridge *const *kept, size_t count)
{
    for (size_t i = 0; i < f->count; i++) {
        struct bridge *b = f->bridges[i];
        if (named(kept, count, b->current.name))
            continue;
        log_line(LOG_LEVEL_INFO, "bridge %s: stopping", b->current.name);
        bridge_leave(b);
        f->leaving[f->leaving_count++] = b;
    }
}

bool fleet_apply(struct fleet *f, struct config *config)
{
    struct bridge *next[MAX_BRIDGES] = {0};
    size_t count = config ? config->bridge_count : 0;
    bool made = true;
    for (size_t i = 0; i < count && made; i++) {
        next[i] = named(f->bridges, f->count, config->bridges[i].name);
        if (!next[i])
            next[i] = bridge_new(&config->bridges[i]);
        made = next[i];
    }
    for (size_t i = 0; i < count && next[i]; i++) {
        if (made) {
            bridge_change(next[i], &config->bridges[i]);
            next[i]->file = config->bridges[i];
        } else if (!named(f->bridges, f->count, config->bridges[i].name)) {
            bridge_free(next[i]);
        }
    }
    if (!made)
        return false;
    retire_those_not_in(f, next, count);
    memcpy(f->bridges, next, sizeof next);
    f->count = count;
    config_free(f->config);
    f->config = config;
    return true;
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
    int card = b->memory->worker[side].endpoint.card;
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
                  (r->yielded && card_is_present(r->number)))) {
            r->wanted = true;
            r->open |= b->child[i % SIDES].pid != 0;
        }
    }
    reservations_tend(&f->reservations);
}

static const char *reason_to_hold_back(struct fleet *f, const struct bridge *b, enum side side)
{
    const struct reservation *r = reservation_of(f, b, side);
    return r && r->yielded ? "is given up to a program with a higher claim, until that is done"
                           : NULL;
}

void fleet_tend(struct fleet *f)
{
    tend_reservations(f);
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
