/* A worker's main thread. It opens the end, for however long that takes, and then polls the backend
 * and services the links. The backend's own thread moves the audio. Nothing is logged here: the
 * supervisor gets the status, and it also notices if this thread hangs. */
#include "worker/worker.h"

#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/signalfd.h>
#include <sys/socket.h>

#include "backend/realtime.h"
#include "common/now.h"
#include "ipc/channel.h"
#include "policy/saved_drift.h"
#include "worker/backend_select.h"
#include "worker/links.h"

/* No event tells of audio that has stopped, so an open end is polled this often. */
#define POLL_S 0.25
#define SUSPENDED_POLL_S 2
#define BUSY_POLL_S 0.005 /* while a command is about to take effect */

#define LAST_STATUS_S 0.5 /* how long a full socket is waited for, before exiting */

struct worker {
    struct audio audio;
    struct links links;
    int socket;
    int signals; /* a signalfd */
    bool is_stopping;

    const struct backend *backend;
    void *handle;          /* the backend's; NULL while the end is closed */
    double trying_since_s; /* when the present series of attempts to open began */
    double tried_s;        /* when the last attempt was */
    double retry_at_s;
    double reopen_pause_s; /* see retry_reopen_pause_s() */
    bool must_shrink;      /* the card is to be reopened with its default buffer */
    struct true_rate true_rate;

    struct worker_command command;
    struct connection_list connection_list;
    struct connections connections;
    struct worker_status status;
    struct worker_status sent;
};

/* Sends the status if it has changed, and any connection changes. Returns false if the socket is
 * full. */
static bool send_status(struct worker *w)
{
    struct connections *all = &w->connections;
    for (;;) {
        w->status.change_count =
            min_size(all->changes_made - all->changes_sent, CHANGES_PER_STATUS);
        for (size_t i = 0; i < w->status.change_count; i++)
            w->status.changes[i] = all->changes[(all->changes_sent + i) % MAX_QUEUED_CHANGES];
        size_t bytes = worker_status_bytes(&w->status);
        if (w->sent.end.command_serial && memcmp(&w->status, &w->sent, bytes) == 0)
            return true;
        if (send(w->socket, &w->status, bytes, MSG_DONTWAIT | MSG_NOSIGNAL) < 0)
            return false;
        all->changes_sent += (uint32_t)w->status.change_count;
        w->status.change_count = 0;
        memcpy(&w->sent, &w->status, bytes);
        if (all->changes_sent == all->changes_made)
            return true;
    }
}

/* Puts the links' statuses into the order of a new command. */
static void reorder_link_statuses(struct worker *w, const struct worker_command *next)
{
    static struct link_status old[MAX_BRIDGES];
    size_t old_count = w->status.link_count;
    memcpy(old, w->status.links, old_count * sizeof *old);
    for (size_t i = 0; i < next->link_count; i++) {
        w->status.links[i] = (struct link_status){.id = next->links[i].id};
        for (size_t k = 0; k < old_count; k++)
            if (old[k].id == next->links[i].id)
                w->status.links[i] = old[k];
    }
    w->status.link_count = next->link_count;
}

static void take_command(struct worker *w, const struct worker_command *next, const int *link_fds)
{
    struct backend_host *host = &w->audio.host;
    bool is_resumed = w->command.is_suspended && !next->is_suspended;
    bool resets_growth = w->command.serial && next->growth_resets != w->command.growth_resets;
    if (is_resumed || resets_growth || next->retries != w->command.retries) {
        w->trying_since_s = now_s();
        w->retry_at_s = is_resumed ? 0 : fmin(w->retry_at_s, w->tried_s + DEFAULT_RETRY_S);
    }
    if (resets_growth) {
        memset(host->rtkit, 0, sizeof host->rtkit);
        host->grown_periods = 0;
        w->must_shrink = w->status.end.buffer_growth_s > 0;
    }
    if (!links_follow(&w->links, next, link_fds, w->handle))
        _exit(1);
    reorder_link_statuses(w, next);
    memcpy(&w->command, next, worker_command_bytes(next));
    host->is_suspended = next->is_suspended;
    host->always_dithers = next->always_dithers;
    host->period_hint_s = next->period_hint_s;
    host->rate_hint_hz = next->rate_hint_hz;
    host->awaits_period = next->awaits_period;
    w->audio.clock_id = next->clock_id;
}

/* Sleeps until the deadline, a command, a signal, or a wake-up from the backend. */
static void wait_for_events(struct worker *w, double deadline_s)
{
    static struct worker_command next;
    const struct backend_host *host = &w->audio.host;
    struct pollfd fds[] = {{w->socket, POLLIN, 0},
                           {w->signals, POLLIN, 0},
                           {host->wake_fd, POLLIN, 0},
                           {host->descriptor, POLLIN, 0}};
    w->audio.memory->due_s = fmax(deadline_s, now_s());
    poll(fds, COUNT(fds), poll_timeout_ms(deadline_s));
    w->audio.memory->due_s = now_s();
    w->is_stopping = fds[1].revents || (fds[0].revents & POLLHUP);
    for (int link_fds[MAX_BRIDGES];
         fds[0].revents && channel_receive(w->socket, &next, link_fds, &w->connection_list);)
        take_command(w, &next, link_fds);
    if (fds[2].revents)
        (void)!read(host->wake_fd, &(uint64_t){0}, sizeof(uint64_t));
    if (fds[3].revents && !w->handle)
        w->retry_at_s = 0;
}

static void try_to_open(struct worker *w)
{
    struct audio *a = &w->audio;
    struct end_status *status = &w->status.end;
    double retry_s = DEFAULT_RETRY_S;
    a->shared_clock.stored_rate_hz = w->command.stored_rate_hz;
    a->shared_clock.stored_drift = w->command.stored_drift;
    a->rate_hz = 0; /* so that the first cycle wakes this thread */
    status->text.text[0] = '\0';
    w->must_shrink = false;
    w->tried_s = now_s();

    a->memory->in_library = true;
    w->backend = backend_select(a->host.config);
    w->handle = w->backend->open(&a->host, &status->text, &retry_s);
    a->memory->in_library = false;

    w->retry_at_s = now_s() + retry_open_pause_s(retry_s, now_s() - w->trying_since_s);
    w->links.has_new_memory = true;
    w->links.prefaulted_stack_frame = 0;
    if (w->handle)
        status->open_error = OPEN_ERROR_OTHER;
}

/* Closes the end, with a fade if that `is_planned`. A player that comes and goes quickly is no
 * fault, and does not delay the next opening. */
static void close_end(struct worker *w, bool is_planned)
{
    if (is_planned)
        links_prepare_to_close(&w->links);
    w->audio.memory->in_library = true;
    w->backend->close(w->handle);
    w->audio.memory->in_library = false;
    w->handle = NULL;
    w->status.end.state = END_CLOSED;
    if (is_planned) {
        links_resume_after_close(&w->links);
        w->status.end.text.text[0] = '\0';
    }
    bool lacks_player = w->status.end.open_error == OPEN_ERROR_NO_PLAYER;
    w->reopen_pause_s =
        lacks_player ? 0 : retry_reopen_pause_s(now_s() - w->tried_s, w->reopen_pause_s);
    w->retry_at_s = w->trying_since_s = now_s() + w->reopen_pause_s;
}

/* Reports the end's rate and drift, and deals with a rate that is false. */
static void check_clock(struct worker *w)
{
    struct audio *a = &w->audio;
    struct end_status *status = &w->status.end;
    struct rate_observation seen = {.claimed_hz = a->rate_hz,
                                    .rate_error = a->rate_error,
                                    .may_reopen =
                                        w->backend->is_device && !a->host.config->rate_hz};
    double drift = a->drift;
    if (!seen.claimed_hz)
        return;
    seen.measured_hz = seen.claimed_hz * (1 + drift);
    links_observe_rate(&w->links, &seen);
    status->rate_hz = seen.claimed_hz;
    status->period_frames = a->period_frames;
    status->measured_hz = seen.has_bad_rate ? round(seen.measured_hz) : 0;
    if (drift_is_worth_reporting(drift, seen.rate_error,
                                 status->drift_rate_hz == seen.claimed_hz ? status->drift : NAN)) {
        status->drift = drift;
        status->drift_rate_hz = seen.claimed_hz;
    }

    if (true_rate_update(&w->true_rate, seen, now_s())) {
        message_set_end(&status->text, a->host.config, "does not run at %u Hz; opening it again",
                        seen.claimed_hz);
        status->state = END_MUST_REOPEN;
    } else if (w->true_rate.false_hz == seen.claimed_hz && !status->text.text[0]) {
        message_set_end(&status->text, a->host.config,
                        "claims %u Hz but runs at %u Hz; the pitch is corrected for that",
                        seen.claimed_hz, w->true_rate.true_hz);
    }
    a->true_hz = w->true_rate.true_hz;
    a->false_hz = w->true_rate.false_hz;
}

/* Polls the open end, and closes it if that is called for. */
static void poll_end(struct worker *w)
{
    struct backend_host *host = &w->audio.host;
    struct end_status *status = &w->status.end;
    host->is_fading_out = links_are_fading_out(&w->links);
    status->text.text[0] = '\0';
    w->audio.memory->in_library = true;
    status->state = w->backend->poll(w->handle, &status->text);
    w->audio.memory->in_library = false;

    if (status->state == END_RUNNING && !w->command.is_suspended)
        check_clock(w);
    if (status->state == END_MUST_REOPEN)
        close_end(w, false);
    else if (status->state != END_LOST && w->backend->is_device &&
             (w->command.is_suspended || w->must_shrink))
        close_end(w, true);
}

static void lock_memory(struct worker *w)
{
    links_prefault(&w->links);
    if (w->links.has_new_memory)
        w->status.end.memory_is_locked = realtime_lock_memory();
    w->links.has_new_memory = false;
}

/* One turn of the loop. Returns a deadline. */
static double take_turn(struct worker *w)
{
    struct backend_host *host = &w->audio.host;
    host->deadline_s = INFINITY;
    if (!w->handle && now_s() >= w->retry_at_s)
        try_to_open(w);
    if (w->handle)
        poll_end(w);
    links_report(&w->links); /* before a filter is designed, which takes a while */

    bool is_running = w->status.end.state == END_RUNNING && !w->command.is_suspended;
    bool is_in_effect = links_service(&w->links, is_running) && !host->is_fading_out;
    host->is_fading_out = false;
    if (w->handle)
        lock_memory(w);
    links_report(&w->links);
    if (is_in_effect)
        w->status.end.command_serial = w->command.serial;

    double pause_s = !is_in_effect                                       ? BUSY_POLL_S
                     : w->command.is_suspended || !w->command.link_count ? SUSPENDED_POLL_S
                                                                         : POLL_S;
    double deadline_s = w->handle ? fmin(host->deadline_s, now_s() + pause_s) : w->retry_at_s;
    return send_status(w) ? deadline_s : fmin(deadline_s, now_s() + DEFAULT_RETRY_S);
}

_Noreturn void worker_run(const struct worker_arguments *arguments, int socket)
{
    static struct worker w;
    sigset_t stops;
    sigemptyset(&stops);
    sigaddset(&stops, SIGTERM);
    sigaddset(&stops, SIGINT);
    w.signals = signalfd(-1, &stops, SFD_CLOEXEC);
    w.socket = socket;
    w.links.audio = &w.audio;
    if (w.signals < 0 || !audio_init(&w.audio, arguments->spec, arguments->memory,
                                     arguments->clocks, arguments->own_clock))
        _exit(1);
    w.audio.memory->in_library = false;
    w.audio.host.command = &w.command;
    w.audio.host.connection_list = &w.connection_list;
    w.audio.host.connections = &w.connections;
    w.audio.host.status = &w.status;
    w.trying_since_s = now_s();

    while (!w.is_stopping && !w.command.serial)
        wait_for_events(&w, INFINITY);
    while (!w.is_stopping) {
        double deadline_s = take_turn(&w);
        if (w.status.end.state == END_LOST)
            break;
        wait_for_events(&w, deadline_s);
    }
    if (w.is_stopping && w.handle)
        close_end(&w, true);
    for (double until_s = now_s() + LAST_STATUS_S; !send_status(&w) && now_s() < until_s;)
        sleep_s(BUSY_POLL_S);
    _exit(0);
}
