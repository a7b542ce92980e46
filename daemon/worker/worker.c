/* The main thread opens the endpoint, waiting for as long as that takes, and then tends it and the
 * link. The endpoint's own thread moves the audio. Nothing is logged here: news goes to the
 * supervisor, which also notices when this thread hangs. */
#include "worker/worker.h"

#include <signal.h>
#include <string.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <sys/syscall.h>

#include "backend/realtime.h"
#include "common/alarm.h"
#include "worker/audio.h"
#include "worker/backend_select.h"
#include "worker/predesign.h"
#include "worker/true_rate.h"

#define RETRY_S 0.1 /* at first; and ten times as long in the end */
#define MAX_REST_S 10
#define MAX_STALE_RETRY_S 1.0
#define LOOK_S 0.25 /* for audio that has stopped, of which nothing tells */
#define IDLE_LOOK_S 2
#define BUSY_LOOK_S 0.005 /* while new settings are about to be heard */
#define LAST_FADE_S 0.4   /* at most */

struct worker {
    struct audio audio;
    const struct endpoint_ops *ops;
    void *endpoint; /* NULL while it is closed */
    double trying_since_s, tried_s, retry_at_s, stale_pause_s;

    struct worker_orders orders;
    struct worker_news news, told;
    struct true_rate true_rate;
    int signals;
    bool stopping;
    uint32_t locked_at_hz, locked_serial;
};

static void tell(struct worker *w)
{
    const struct endpoint_report *r = w->audio.host.report;
    struct worker_news *news = &w->news;
    double facts[] = {w->audio.digest,
                      r->obstacle,
                      r->channels_offered,
                      r->card,
                      r->device,
                      r->period_s,
                      r->has_hardware,
                      r->connections.post.told,
                      (double)(r->managed_cards >> 32),
                      (uint32_t)r->managed_cards};
    news->digest = numbers_hash(facts, COUNT(facts)) | 1;
    news->is_open = w->endpoint;
    news->lacks_player = r->obstacle == OBSTACLE_NO_PLAYER;
    if (news->health == w->told.health && news->health != ENDPOINT_LOST &&
        news->is_open == w->told.is_open && news->applied_serial == w->told.applied_serial &&
        news->digest == w->told.digest && strcmp(news->why.text, w->told.why.text) == 0)
        return;
    if (send(w->audio.job->socket, news, sizeof *news, MSG_DONTWAIT | MSG_NOSIGNAL) > 0)
        w->told = *news;
    else
        alarm_by(now_s() + RETRY_S);
}

static void obey(struct worker *w, const struct worker_orders *orders)
{
    bool is_released = w->orders.is_held && !orders->is_held;
    if (is_released || orders->nudges != w->orders.nudges) {
        w->trying_since_s = now_s();
        w->retry_at_s = is_released ? 0 : fmin(w->retry_at_s, w->tried_s + RETRY_S);
    }
    if (orders->link.gain != w->orders.link.gain)
        w->audio.has_new_gain = true;
    w->orders = *orders;
    w->audio.host.is_held = orders->is_held;
    if (w->audio.link)
        link_set(w->audio.link, &orders->link);
}

static void rest(struct worker *w)
{
    const struct endpoint_host *host = &w->audio.host;
    struct pollfd fds[] = {{w->audio.job->socket, POLLIN, 0},
                           {w->signals, POLLIN, 0},
                           {host->wake_fd, POLLIN, 0},
                           {host->descriptor, POLLIN, 0}};
    w->audio.report->due_s = fmax(alarm_next_s(), now_s());
    alarm_rest(fds, COUNT(fds));
    w->audio.report->due_s = now_s();
    w->stopping = fds[1].revents || (fds[0].revents & POLLHUP);
    for (struct worker_orders orders;
         fds[0].revents && recv(fds[0].fd, &orders, sizeof orders, MSG_DONTWAIT) > 0;)
        obey(w, &orders);
    if (fds[3].revents && !w->endpoint)
        w->retry_at_s = 0;
    if (fds[2].revents)
        (void)!read(host->wake_fd, &(uint64_t){0}, sizeof(uint64_t));
}

/* Again whenever memory has been added. Of the ring, which is sized for the highest rate, only the
 * part in use is brought in. */
static void lock_memory(struct worker *w)
{
    struct ring *ring = w->audio.job->ring;
    uint32_t rate_hz = ring ? ring->rate_hz : 0, serial = w->news.applied_serial;
    if (!ring || (w->told.is_open && rate_hz == w->locked_at_hz && serial == w->locked_serial))
        return;
    w->locked_at_hz = rate_hz;
    w->locked_serial = serial;
    w->audio.report->memory_locked = realtime_lock_memory();
    for (unsigned c = 0; c < ring->channels && rate_hz; c++)
        syscall(SYS_mlock, ring_channel(ring, c), ring_capacity(rate_hz) * sizeof(float));
}

static void fade_out(struct worker *w)
{
    const struct worker_report *report = w->audio.report;
    struct link_settings silent = w->orders.link;
    silent.gain = 0;
    silent.serial = ~silent.serial;
    link_set(w->audio.link, &silent);
    double until_s = now_s() + LAST_FADE_S;
    while (link_service(w->audio.link) != silent.serial && now_s() < until_s &&
           w->audio.job->memory->link.state >= LINK_LOCKING)
        sleep_s(BUSY_LOOK_S);
    /* The cycle that ended the fade is still on its way through the server. */
    if (report->rate_hz)
        sleep_s(fmin(2.0 * report->period_frames / report->rate_hz, LAST_FADE_S));
    link_set(w->audio.link, &w->orders.link);
}

static double enter_library(struct worker *w)
{
    w->audio.report->in_library = true;
    w->news = (struct worker_news){ENDPOINT_IDLE, .applied_serial = w->orders.link.serial};
    return now_s();
}

/* After a long call the supervisor has its own idea of our state, so the news is told again. */
static void leave_library(struct worker *w, double since_s)
{
    w->audio.report->in_library = false;
    if (now_s() - since_s > 1)
        w->told.health = ENDPOINT_LOST;
}

static void try_to_open(struct worker *w)
{
    struct audio *a = &w->audio;
    double retry_s = RETRY_S;
    a->shared_clock.stored_rate_hz = a->report->clock.stored_rate_hz;
    a->shared_clock.stored_drift = a->report->clock.stored_drift;
    a->digest = 0;
    w->tried_s = enter_library(w);
    w->ops = (a->job->is_scout ? route_of_scout : route_of)(a->host.config);
    w->endpoint = w->ops->open(&a->host, &w->news.why, &retry_s);
    leave_library(w, w->tried_s);
    double waited_s = now_s() - w->trying_since_s;
    w->retry_at_s = now_s() + (isinf(retry_s) ? clamp(waited_s, RETRY_S / 2, MAX_REST_S)
                                              : clamp(waited_s / 8, retry_s, 10 * retry_s));
    if (w->endpoint)
        a->host.report->obstacle = OBSTACLE_OTHER;
}

/* If that keeps happening, the next opening waits longer each time. */
static void close_endpoint(struct worker *w, bool is_planned)
{
    if (is_planned && w->audio.link)
        fade_out(w);
    else if (is_planned && w->audio.job->ring)
        ring_end(w->audio.job->ring);
    w->audio.report->in_library = true;
    w->ops->close(w->endpoint);
    w->audio.report->in_library = false;
    w->endpoint = NULL;
    if (is_planned && w->audio.link)
        link_reset_sink(w->audio.link);
    bool brief = now_s() - w->tried_s < MAX_STALE_RETRY_S &&
                 w->audio.host.report->obstacle != OBSTACLE_NO_PLAYER;
    w->stale_pause_s = brief ? fmin(2 * w->stale_pause_s + BUSY_LOOK_S, MAX_STALE_RETRY_S) : 0;
    w->retry_at_s = w->trying_since_s = now_s() + w->stale_pause_s;
}

static void tend_rate(struct worker *w)
{
    const struct end_config *end = w->audio.host.config;
    struct clock_report *clock = &w->audio.report->clock;
    struct worker_news *news = &w->news;
    if (true_rate_tend(&w->true_rate, clock, end->kind == END_ALSA && !end->rate_hz,
                       w->audio.job->memory->link.state, now_s())) {
        message_set_end(&news->why, end, "does not run at %u Hz; opening it again",
                        clock->claimed_hz);
        news->health = ENDPOINT_STALE;
    } else if (clock_true_hz(clock) != clock->claimed_hz && !news->why.text[0]) {
        message_set_end(&news->why, end,
                        "claims %u Hz but runs at %u Hz; the pitch is corrected for that",
                        clock->claimed_hz, clock_true_hz(clock));
    }
}

static void tend(struct worker *w)
{
    struct worker_news *news = &w->news;
    double since_s = enter_library(w);
    news->health = w->ops->tend(w->endpoint, &news->why);
    leave_library(w, since_s);
    bool is_at_work = news->health == ENDPOINT_RUNNING && !w->orders.is_held;
    if (is_at_work)
        tend_rate(w);
    if (is_at_work && w->audio.link) {
        predesign_end(w->audio.link);
        news->applied_serial = link_service(w->audio.link);
    }
    lock_memory(w);
    if (w->audio.job->is_scout)
        return;
    alarm_by(now_s() + (news->applied_serial != w->orders.link.serial ? BUSY_LOOK_S
                        : w->orders.is_held || !w->audio.job->ring    ? IDLE_LOOK_S
                                                                      : LOOK_S));
}

/* Returns false when the endpoint is lost. */
static bool take_turn(struct worker *w)
{
    if (!w->endpoint && now_s() >= w->retry_at_s)
        try_to_open(w);
    if (w->endpoint)
        tend(w);
    if (w->endpoint && w->news.health != ENDPOINT_LOST) {
        bool is_freed = w->orders.is_held && w->audio.host.config->kind == END_ALSA;
        if (is_freed || w->news.health == ENDPOINT_STALE)
            close_endpoint(w, is_freed);
        if (is_freed)
            w->news = (struct worker_news){ENDPOINT_IDLE, .applied_serial = w->orders.link.serial};
    }
    if (!w->endpoint)
        alarm_by(w->retry_at_s);
    tell(w);
    return w->news.health != ENDPOINT_LOST;
}

_Noreturn void worker_run(const struct worker_job *job)
{
    static struct worker w;
    sigset_t stops;
    sigemptyset(&stops);
    sigaddset(&stops, SIGTERM);
    sigaddset(&stops, SIGINT);
    w.signals = signalfd(-1, &stops, SFD_CLOEXEC);
    w.orders = job->orders;
    w.trying_since_s = now_s();
    if (w.signals < 0 || !audio_init(&w.audio, job))
        _exit(1);
    if (w.audio.link)
        predesign_begin(job);
    while (!w.stopping && take_turn(&w))
        rest(&w);
    if (w.stopping && w.endpoint)
        close_endpoint(&w, true);
    _exit(0);
}
