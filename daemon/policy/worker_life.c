#include "policy/worker_life.h"

#include <math.h>
#include <string.h>

#include "policy/server_state.h"

/* A worker has this long to fade out and exit. */
#define STOPPING_S 1.5

/* After a worker that lived for less than this, the next waits, and twice as long each time. */
#define SHORT_LIFE_S 1.0
#define FIRST_BACKOFF_S 0.05
#define MAX_BACKOFF_S 0.8

void worker_note_start(struct end *e, int error, double now_s)
{
    e->started_s = now_s;
    e->start_at_s = now_s + MAX_BACKOFF_S;
    e->worker = error ? WORKER_NONE : WORKER_ALIVE;
    e->watchdog = (struct watchdog){0};
    e->changes_seen = 0;
    e->volume.moves = 0;
    if (error)
        message_set(&e->status.text, "cannot start a worker: %s", strerror(error));
}

void worker_note_status(struct end *e, const struct worker_status *status, double now_s)
{
    size_t new_xruns = min_size(status->end.server_xruns - e->status.server_xruns, XRUN_HISTORY);
    for (size_t i = 0; i < new_xruns; i++) {
        memmove(e->xruns_at_s + 1, e->xruns_at_s, (XRUN_HISTORY - 1) * sizeof *e->xruns_at_s);
        e->xruns_at_s[0] = now_s;
    }
    e->status = status->end;
    e->has_reported = true;
    e->changes_seen += (uint32_t)status->change_count;
    for (size_t i = 0; i < e->member_count; i++) {
        struct bridge *b = e->members[i];
        for (size_t k = 0; k < status->link_count; k++)
            if (status->links[k].id == b->link_id)
                b->sides[e->spec.side].link = status->links[k];
    }
}

bool worker_must_be_killed(struct end *e, struct heartbeat beat, double now_s, double *deadline_s)
{
    if (e->worker == WORKER_STOPPING) {
        *deadline_s = fmin(*deadline_s, now_s < e->kill_at_s ? e->kill_at_s : INFINITY);
        return now_s >= e->kill_at_s;
    }
    beat.due_s = fmax(beat.due_s, e->started_s); /* until then it may be its predecessor's */
    struct watchdog_result result = watchdog_check(&e->watchdog, beat, end_is_open(e), now_s);
    *deadline_s = fmin(*deadline_s, result.deadline_s);
    e->worker = result.is_hung ? WORKER_HUNG : WORKER_ALIVE;
    if (result.is_hung && !beat.in_library)
        message_set(&e->hung_text, "its worker hung, and is being replaced");
    else if (result.is_hung)
        message_set_end(&e->hung_text, &e->spec.config, "%s",
                        e->spec.config.scheme == SCHEME_JACK
                            ? server_driver_explain_silence(e->status.driver)
                            : "does not answer");
    return result.must_kill;
}

void worker_note_stop(struct end *e, double now_s)
{
    e->kill_at_s = e->worker == WORKER_HUNG ? now_s : now_s + STOPPING_S;
    e->worker = WORKER_STOPPING;
}

void worker_note_exit(struct end *e, const char *how, bool in_library, double now_s)
{
    bool was_asked = e->worker == WORKER_STOPPING;
    bool hung_while_opening = e->worker == WORKER_HUNG && in_library && !end_is_open(e);
    if (was_asked)
        e->status.text.text[0] = '\0';
    else if (e->worker == WORKER_HUNG)
        e->status.text = e->hung_text;
    else if (e->status.state != END_LOST)
        message_set(&e->status.text, "its worker %s", how);
    for (size_t i = 0; i < e->member_count; i++) {
        e->members[i]->restarts += !was_asked && !hung_while_opening;
        e->members[i]->sides[e->spec.side].link.id = 0;
    }

    /* The cause stays until the next worker has reported. All else was the old worker's. */
    struct end_status last = e->status;
    e->status = (struct end_status){.open_error = last.open_error,
                                    .text = last.text,
                                    .lookup = last.lookup,
                                    .is_pipewire = last.is_pipewire};
    e->worker = WORKER_NONE;
    bool was_short = !was_asked && now_s - e->started_s < SHORT_LIFE_S;
    e->backoff_s = was_short ? clamp(2 * e->backoff_s, FIRST_BACKOFF_S, MAX_BACKOFF_S) : 0;
    e->start_at_s = now_s + e->backoff_s;
}

void bridge_note_sound(struct bridge *b, double now_s)
{
    const struct link_status *source = &b->sides[FROM].link;
    if (source->id && !bridge_is_muted(b))
        b->sound_s = fmax(b->sound_s, fmin(source->silent_since_s, now_s));
}
