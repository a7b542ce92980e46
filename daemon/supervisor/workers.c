#include "supervisor/workers.h"

#include <assert.h>
#include <string.h>

#include "policy/end_plan.h"
#include "policy/saved_connections.h"
#include "policy/saved_drift.h"
#include "policy/suspend.h"
#include "policy/worker_command.h"
#include "policy/worker_life.h"
#include "supervisor/hotplug.h"

#define SEND_RETRY_S 0.1

/* Tells whether another of our ends has the same address open. */
static bool sibling_is_open(const struct model *m, const struct end *e)
{
    for (size_t i = 0; i < m->end_count; i++) {
        const struct end *other = m->ends[i];
        if (other != e && other->member_count && end_is_open(other) &&
            other->spec.side == e->spec.side &&
            end_configs_share_address(&other->spec.config, &e->spec.config))
            return true;
    }
    return false;
}

/* Records what the worker has found out about its address. A plugin with no card behind it shows
 * only by being busy that it cannot be opened twice. */
static void note_address(struct supervisor *s, const struct end *e)
{
    struct model *m = &s->model;
    if (!end_is_card(e) || !e->member_count)
        return;
    s->needs_plan |=
        card_table_note_lookup(&m->cards, &e->spec.config, e->spec.side, &e->status.lookup);
    if (e->card < 0 && !e->status.lookup.has_card && e->status.open_error == OPEN_ERROR_BUSY &&
        sibling_is_open(m, e))
        s->needs_plan |= card_table_note_exclusive(&m->cards, &e->spec.config, e->spec.side);
}

static void observe(struct supervisor *s, struct end *e)
{
    static struct worker_status status;
    struct supervised_end *own = supervised_end_of(e);
    struct heartbeat beat = {.due_s = own->memory->due_s,
                             .in_library = own->memory->in_library,
                             .cycles = own->memory->cycles};
    struct message how;
    bool has_ended = os_has_ended(&own->process, &how);
    while (os_receive(&own->process, &status, sizeof status)) {
        worker_note_status(e, &status, s->now_s);
        for (size_t i = 0; i < status.change_count; i++)
            saved_connections_note(&s->model, e, &status.changes[i]);
        saved_drift_note(&s->model.state, e);
    }
    if (has_ended) {
        os_forget(&own->process);
        worker_note_exit(e, how.text, beat.in_library, s->now_s);
    } else if (worker_must_be_killed(e, beat, s->now_s, &s->deadline_s)) {
        os_kill(&own->process);
    }
}

bool workers_observe(struct supervisor *s)
{
    struct model *m = &s->model;
    bool has_changed = false;
    for (size_t i = 0; i < m->bridge_count; i++)
        bridge_note_sound(m->bridges[i], s->now_s);
    for (size_t i = 0; i < m->end_count; i++) {
        struct end *e = m->ends[i];
        bool was_open = end_is_open(e);
        if (was_open)
            e->open_s = s->now_s;
        if (e->worker != WORKER_NONE)
            observe(s, e);
        has_changed |= end_is_open(e) != was_open;
    }
    for (size_t i = 0; i < m->end_count; i++)
        note_address(s, m->ends[i]);
    for (size_t i = 0; i < m->bridge_count; i++)
        bridge_note_sound(m->bridges[i], s->now_s);
    return has_changed;
}

static void stop(struct supervisor *s, struct end *e)
{
    if (e->worker == WORKER_NONE || e->worker == WORKER_STOPPING)
        return;
    worker_note_stop(e, s->now_s);
    os_terminate(&supervised_end_of(e)->process);
    supervisor_wake_by(s, e->kill_at_s);
}

/* A new client must wait until a retired one of its name has gone. */
static void start_if_due(struct supervisor *s, struct end *e)
{
    struct supervised_end *own = supervised_end_of(e);
    for (size_t i = 0; i < s->model.end_count; i++)
        if (!s->model.ends[i]->member_count && s->model.ends[i]->worker != WORKER_NONE &&
            ends_collide(e, s->model.ends[i]))
            return;
    if (s->now_s >= e->start_at_s) {
        assert(!own->process.pid);
        own->sent.serial = 0;
        worker_note_start(e, os_start_worker(&own->process, &e->spec, own->memory, own->clock_slot),
                          s->now_s);
    }
    supervisor_wake_by(s,
                       e->start_at_s); /* for the next attempt, or for the watchdog's first look */
}

/* Sends the end's command, if that differs from the last one. */
static void send_command(struct supervisor *s, struct end *e)
{
    static struct worker_command command;
    struct supervised_end *own = supervised_end_of(e);
    struct connection_list list = {0};
    bool has_list = end_is_card(e) || saved_connections_for(&s->model, e, &list);
    worker_command_for(&s->model, e, &command);
    command.serial = own->sent.serial;
    size_t bytes = worker_command_bytes(&command), count = 0;
    if (command.serial && memcmp(&command, &own->sent, bytes) == 0 &&
        connection_lists_equal(&list, &own->sent_list)) {
        connection_list_free(&list);
        return;
    }
    int link_fds[MAX_BRIDGES];
    for (size_t i = 0; i < e->member_count; i++)
        if (e->members[i]->link_id)
            link_fds[count++] = supervised_bridge_of(e->members[i])->link.fd;
    assert(count == command.link_count);
    command.serial++;
    if (has_list && os_send_command(&own->process, &command, link_fds, &list)) {
        memcpy(&own->sent, &command, bytes);
        connection_list_free(&own->sent_list);
        own->sent_list = list;
        supervisor_wake_by(
            s, s->now_s + 1); /* the worker may have been asleep with no deadline to watch */
    } else {
        connection_list_free(&list);
        supervisor_wake_by(s, s->now_s + SEND_RETRY_S);
    }
}

/* Claims the cards that are in use. Returns those that a higher claim has asked for. */
static uint64_t reserve_cards(struct supervisor *s)
{
    struct reservation_masks masks = {0};
    for (size_t i = 0; i < s->model.end_count; i++) {
        const struct end *e = s->model.ends[i];
        int card = end_reserved_card(e, s->now_s);
        if (card >= 0) {
            masks.wanted |= UINT64_C(1) << card;
            masks.open |= (uint64_t)end_is_open(e) << card;
        }
    }
    return os_reserve_cards(masks, &s->deadline_s);
}

static void act(struct supervisor *s, struct end *e, uint64_t yielded_cards, unsigned events)
{
    struct end_spec spec = end_spec_for(e, e->spec.side);
    if (e->worker == WORKER_NONE)
        e->spec = spec;
    else if (end_must_restart(e, &spec))
        stop(s, e);
    if (end_is_card(e)) {
        end_plan_period(e);
        end_plan_rate(e);
    }
    struct suspension suspension = end_suspension(e, yielded_cards, s->now_s);
    e->suspend_reason = suspension.reason;
    supervisor_wake_by(s, suspension.deadline_s);
    e->retries += end_should_retry(e, events & HOTPLUG_CARD, events & HOTPLUG_CLOSED,
                                   events & HOTPLUG_SERVER);

    if (e->worker == WORKER_NONE)
        start_if_due(s, e);
    if (e->worker == WORKER_ALIVE || e->worker == WORKER_HUNG)
        send_command(s, e);
}

void workers_act(struct supervisor *s, unsigned events)
{
    struct model *m = &s->model;
    uint64_t yielded_cards = reserve_cards(s);
    for (size_t i = 0; i < m->end_count; i++) /* each command depends on all the desktop devices */
        if (m->ends[i]->member_count && !end_is_card(m->ends[i]))
            end_plan_ports(m->ends[i]);
    for (size_t i = 0; i < m->end_count; i++) {
        if (s->is_stopping || !m->ends[i]->member_count)
            stop(s, m->ends[i]);
        else
            act(s, m->ends[i], yielded_cards, events);
    }
    for (size_t i = 0; i < m->bridge_count; i++)
        m->bridges[i]->sides[FROM].is_new = m->bridges[i]->sides[TO].is_new = false;
}

bool worker_has_applied(const struct end *e)
{
    if (e->worker == WORKER_STOPPING)
        return false;
    return !end_is_running(e) || e->status.command_serial == supervised_end_of(e)->sent.serial;
}
