#include "supervisor/supervisor.h"

#include <assert.h>
#include <errno.h>
#include <string.h>

#include "config/complete.h"
#include "config/settings.h"
#include "policy/bridge_plan.h"
#include "policy/bridge_status.h"
#include "policy/groups.h"
#include "policy/growth.h"
#include "policy/sharing.h"
#include "policy/volume.h"
#include "supervisor/bridges.h"
#include "supervisor/card_scan.h"
#include "supervisor/workers.h"

/* rtkit grants priority a little late, so its lack is not logged before a bridge has run for this
 * long. */
#define GRANTING_S 1.5

void supervisor_open(struct supervisor *s, struct config *config, double now_s)
{
    struct message why;
    s->model.config = config;
    s->now_s = now_s;
    s->needs_plan = true;
    s->save = (struct save_schedule){.save_at_s = INFINITY, .saved_s = -INFINITY};
    enum state_health health = os_load_state(&s->model.state, &why);
    if (health == STATE_LATER)
        log_line(LOG_LEVEL_WARNING,
                 "the state file %s; starting with no memory of connections or drift, and leaving "
                 "it as it is",
                 why.text);
    else if (health == STATE_DAMAGED)
        log_line(LOG_LEVEL_WARNING,
                 "the state file %s; starting with what can be read of it; it will be kept beside "
                 "the next one, as state.json.damaged",
                 why.text);
    if (health != STATE_GOOD && state_get(&s->model.state, TABLE_VOLUMES, ANY_VOLUME_KEY))
        log_line(LOG_LEVEL_WARNING, "a saved volume could not be read, so bridges start muted; set "
                                    "theirs with `vernierctl volume`");
    s->save_is_failing = health == STATE_LATER;
}

int supervisor_save(struct supervisor *s)
{
    if (s->model.state.urgency == SAVE_NOTHING)
        return 0;
    int error = os_save_state(&s->model.state);
    save_schedule_note(&s->save, error, s->now_s);
    if (!error)
        state_mark_saved(&s->model.state);
    if (error == -EAGAIN)
        return error;
    if (error && !s->save_is_failing)
        log_line(LOG_LEVEL_WARNING,
                 "cannot write the state file in %s: %s; until that is mended, connections and "
                 "drift are remembered only while the daemon runs",
                 os_state_folder() ? os_state_folder() : "$STATE_DIRECTORY", strerror(-error));
    s->save_is_failing = error;
    return error;
}

static void warn_of_limits(struct supervisor *s, const struct bridge *b)
{
    if (b->status.state == BRIDGE_WAITING)
        return;
    if (s->now_s < b->running_since_s + GRANTING_S) {
        supervisor_wake_by(s, b->running_since_s + GRANTING_S);
        return;
    }
    for (enum side side = FROM; side < SIDES; side++) {
        const struct end_status *status = &b->sides[side].end->status;
        if (!status->is_realtime && !s->has_warned_of_priority)
            log_line(LOG_LEVEL_WARNING,
                     "running without realtime priority, so audio may drop out under load; run "
                     "jackd with -R, and allow \"rtprio 95\" in /etc/security/limits.d (the group "
                     "\"audio\" has it on Debian) or LimitRTPRIO=95 in the unit");
        if (!status->memory_is_locked && !s->has_warned_of_memory)
            log_line(
                LOG_LEVEL_WARNING,
                "running without locked memory, so swapping may cause drop-outs; allow \"memlock "
                "unlimited\" in /etc/security/limits.d or LimitMEMLOCK=infinity in the unit");
        s->has_warned_of_priority |= !status->is_realtime;
        s->has_warned_of_memory |= !status->memory_is_locked;
    }
}

/* A group's first member logs a new total for all of them. */
static void log_total(struct supervisor *s, size_t index)
{
    const struct bridge *b = s->model.bridges[index];
    bool is_new = b->config.group[0] && b->total_s > 0 &&
                  b->total_s != supervised_bridge_of(b)->logged_total_s;
    supervised_bridge_of(b)->logged_total_s = b->total_s;
    for (size_t i = 0; i < index; i++)
        is_new &= strcmp(s->model.bridges[i]->config.group, b->config.group) != 0;
    if (!is_new)
        return;
    const char *neediest = group_neediest(&s->model, b);
    supervisor_log(s, LOG_LEVEL_INFO, "group", b->config.group, "total latency %.1f ms%s%s",
                   1e3 * b->total_s, *neediest ? ", for bridge " : "", neediest);
}

/* Derives each bridge's status, and logs what has changed. */
static void report(struct supervisor *s)
{
    for (size_t i = 0; i < s->model.bridge_count; i++) {
        struct bridge *b = s->model.bridges[i];
        const struct link_memory *link = supervised_bridge_of(b)->link.memory;
        supervisor_wake_by(s, bridge_status_update(b, s->now_s));
        log_total(s, i);
        struct bridge_log_result log =
            bridge_log_update(b, link ? link->report.drift : 0, s->now_s);
        for (size_t k = 0; k < log.count; k++)
            supervisor_log(s, log.entries[k].level, "bridge", b->config.name, "%s",
                           log.entries[k].text.text);
        supervisor_wake_by(s, log.deadline_s);
        warn_of_limits(s, b);
    }
}

/* Checks what only a bug could break. */
static void assert_invariants(const struct model *m)
{
    size_t memberships = 0;
    for (size_t i = 0; i < m->end_count; i++) {
        const struct end *e = m->ends[i];
        assert((e->worker == WORKER_NONE) == !supervised_end_of(e)->process.pid);
        assert(e->worker != WORKER_NONE || !end_is_open(e));
        assert(e->member_count || e->worker == WORKER_STOPPING || e->worker == WORKER_NONE);
        for (size_t k = 0; k < e->member_count; k++)
            assert(e->members[k]->sides[e->spec.side].end == e);
        memberships += e->member_count;
    }
    assert(memberships == SIDES * m->bridge_count);
    for (size_t i = 0; i < m->bridge_count; i++) {
        const struct bridge *b = m->bridges[i];
        assert((b->life == BRIDGE_LINKED) == (b->link_id != 0));
        assert((b->status.state == BRIDGE_WAITING) == (b->status.reason.text[0] != '\0'));
        assert(b->status.state == BRIDGE_WAITING || bridge_ends_run(b));
    }
    (void)memberships;
}

void supervisor_update(struct supervisor *s, unsigned events, double now_s)
{
    struct model *m = &s->model;
    s->now_s = now_s;
    s->deadline_s = INFINITY;
    card_scan_update(s, events, workers_observe(s));
    bridges_free_retired_ends(s);
    if (s->is_stopping) {
        workers_act(s, events);
        return;
    }
    if (s->needs_plan)
        bridges_follow_plan(s);
    bridges_update_links(s);
    volumes_update(m);
    supervisor_wake_by(s, growth_update(m, now_s));
    supervisor_wake_by(s, groups_update(m, now_s));
    workers_act(s, events);
    report(s);
    if (now_s >= save_schedule_update(&s->save, m->state.urgency, now_s))
        supervisor_save(s);
    supervisor_wake_by(s, s->save.save_at_s);
    assert_invariants(m);
}

void supervisor_apply(struct supervisor *s)
{
    s->needs_plan = true;
    supervisor_update(s, 0, s->now_s);
}

struct bridge *supervisor_find(const struct supervisor *s, const char *name, struct message *error)
{
    const struct model *m = &s->model;
    struct bridge *b = model_find_bridge(m, name);
    if (b || !error)
        return b;
    message_set(error, "unknown bridge \"%.128s\"; %s", name,
                m->bridge_count ? "the bridges are" : "there are none");
    for (size_t i = 0; i < m->bridge_count; i++)
        message_add(error, "%s \"%s\"", i ? "," : "", m->bridges[i]->config.name);
    return NULL;
}

static double total_in_file_s(const struct config *config, const struct bridge_config *bridge)
{
    double total_s = bridge->total_latency_s;
    for (size_t i = 0; i < config->bridge_count && bridge->group[0]; i++)
        if (strcmp(config->bridges[i].group, bridge->group) == 0)
            total_s = fmax(total_s, config->bridges[i].total_latency_s);
    return total_s;
}

/* A conflict that is there already does not stop a reload. */
bool supervisor_can_reload(const struct supervisor *s, const struct config *config,
                           const char *path, FILE *errors)
{
    struct error_log log = {.path = path, .out = errors};
    struct message error;
    if (!bridges_have_room(s))
        error_log_add(&log, 0, "earlier reloads are still stopping bridges; try again shortly");
    for (size_t i = 0; i < config->bridge_count; i++) {
        const struct bridge_config *next = &config->bridges[i];
        const struct bridge *b = supervisor_find(s, next->name, NULL);
        if (b && !bridge_can_take(b, next, &error))
            error_log_add(&log, setting_line(next, "latency"), "%s", error.text);
        if (b && !bridge_can_take_total(b, next, total_in_file_s(config, next), &error))
            error_log_add(&log, next->line, "%s", error.text);
        if (!(b && b->conflict.text[0]) &&
            !sharing_check(&s->model.cards, next, config->bridges, i, &error))
            error_log_add(&log, next->line, "%s", error.text);
    }
    return !log.count;
}

void supervisor_reload(struct supervisor *s, struct config *config)
{
    config_free(s->model.config);
    s->model.config = config;
    overrides_clear(&s->model.overrides);
    growth_reset_all(&s->model);
    s->review_at_s = 0;
    s->save.retry_s = 0;
    supervisor_apply(s);
}

bool supervisor_has_applied(const struct supervisor *s, const char *bridge)
{
    const struct bridge *b = supervisor_find(s, bridge, NULL);
    if (*bridge)
        return !b ||
               (worker_has_applied(b->sides[FROM].end) && worker_has_applied(b->sides[TO].end));
    for (size_t i = 0; i < s->model.end_count; i++)
        if (!worker_has_applied(s->model.ends[i]))
            return false;
    return true;
}

static size_t add_descriptor(const struct process *p, struct pollfd *fds)
{
    if (!p->pid || p->socket_has_ended)
        return 0;
    *fds = (struct pollfd){p->socket, POLLIN, 0};
    return 1;
}

/* A child's socket closes a moment before the child can be reaped. So such a socket is left out,
 * and SIGCHLD tells of the child's end. */
size_t supervisor_descriptors(const struct supervisor *s, struct pollfd *fds)
{
    size_t count = os_bus_descriptors(fds);
    for (size_t i = 0; i < s->model.end_count; i++)
        count += add_descriptor(&supervised_end_of(s->model.ends[i])->process, fds + count);
    for (size_t i = 0; i < MAX_CARD_RULES; i++)
        count += add_descriptor(&s->probes[i].process, fds + count);
    return count;
}

bool supervisor_has_children(const struct supervisor *s)
{
    for (size_t i = 0; i < s->model.end_count; i++)
        if (s->model.ends[i]->worker != WORKER_NONE)
            return true;
    return card_scan_has_probes(s);
}

void supervisor_close(struct supervisor *s)
{
    os_release_all_cards();
    bridges_free_all(s);
    overrides_clear(&s->model.overrides);
    state_free(&s->model.state);
    config_free(s->model.config);
}
