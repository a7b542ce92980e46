/* The main thread opens the endpoint, waiting for as long as that takes, and then tends it and the
 * link. The endpoint's own thread moves the audio. Nothing is logged here: news goes to the
 * supervisor, which also notices when this thread hangs. */
#include "worker/worker.h"

#include <math.h>
#include <poll.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/signalfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/now.h"
#include "worker/true_rate.h"

#define RETRY_S 0.2
#define MOST_STALE_RETRY_S 1.0
#define TICK_S 0.1
#define BUSY_TICK_S 0.005 /* while sound or new settings are about to start */
#define LAST_FADE_S 0.4   /* at most */

struct worker {
    struct endpoint_host host; /* first, so that the audio thread finds the rest from it */
    const struct worker_job *job;
    struct worker_report *report;
    struct link *link; /* the sink's */

    /* The audio thread's. */
    struct timekeeper keeper;
    struct meter meter;
    double load;

    struct link_settings settings;
    struct worker_news told;
    struct true_rate true_rate;
    int signals;
    bool stopping;
    uint32_t locked_at_hz, locked_serial;
};

REALTIME static void process(struct endpoint_host *host, float *const *buffers,
                             const struct cycle *claimed)
{
    struct worker *w = (struct worker *)host;
    struct cycle corrected = *claimed, *cycle = &corrected;
    int64_t began_ns = now_ns();
    cycle->clock_id = cycle->clock_id ? cycle->clock_id : w->job->clock_id;
    cycle->outer_s = (float)w->report->endpoint.outer_latency_s[1];
    timekeeper_date(&w->keeper, cycle);
    clock_report_cycle(&w->report->clock, cycle);
    trace_add(&w->report->trace, cycle);
    if (w->link)
        link_pull(w->link, buffers, cycle);
    else
        ring_push(w->job->ring, (const float *const *)buffers, cycle);
    meter_add(&w->meter, &w->report->meter, buffers, host->channels, cycle);

    /* A mean over about a second. */
    double period_s = (double)cycle->frames / cycle->rate_hz;
    w->load += ((double)(now_ns() - began_ns) * 1e-9 / period_s - w->load) * fmin(period_s, 1);
    atomic_store_explicit(&w->report->cycles, w->report->cycles + 1, memory_order_relaxed);
    atomic_store_explicit(&w->report->load, w->load, memory_order_relaxed);
    atomic_store_explicit(&w->report->rate_hz, claimed->rate_hz, memory_order_relaxed);
    atomic_store_explicit(&w->report->period_frames, cycle->frames, memory_order_relaxed);
}

static void tell(struct worker *w, const struct worker_news *news)
{
    if (news->health == w->told.health && news->health != ENDPOINT_LOST &&
        news->is_open == w->told.is_open && news->heard_serial == w->told.heard_serial &&
        strcmp(news->why.text, w->told.why.text) == 0)
        return;
    if (send(w->job->socket, news, sizeof *news, MSG_DONTWAIT | MSG_NOSIGNAL) > 0)
        w->told = *news;
}

static void listen_for(struct worker *w, double seconds)
{
    struct pollfd fds[] = {{w->job->socket, POLLIN, 0}, {w->signals, POLLIN, 0}};
    struct link_settings settings;
    do {
        w->report->heartbeats++;
        seconds -= TICK_S;
    } while (poll(fds, COUNT(fds), (int)(1e3 * fmin(seconds + TICK_S, TICK_S))) == 0 &&
             seconds > 0);
    w->stopping = fds[1].revents || (fds[0].revents & POLLHUP);
    while (fds[0].revents && recv(fds[0].fd, &settings, sizeof settings, MSG_DONTWAIT) > 0)
        w->settings = settings;
    if (w->link)
        link_set(w->link, &w->settings);
}

/* Only pages in use are locked, since the ring is sized for the highest rate. MCL_FUTURE would
 * make allocations fail under a low limit, so this is done again whenever memory is added. */
static void lock_memory(struct worker *w, uint32_t serial)
{
    struct ring *ring = w->job->ring;
    uint32_t rate_hz = ring ? ring->rate_hz : 0;
    if (!ring || (w->told.is_open && rate_hz == w->locked_at_hz && serial == w->locked_serial))
        return;
    w->locked_at_hz = rate_hz;
    w->locked_serial = serial;
    w->report->memory_locked = mlockall(MCL_CURRENT | MCL_ONFAULT) == 0;
    for (unsigned c = 0; c < ring->channels && rate_hz; c++)
        mlock(ring_channel(ring, c), ring_capacity(rate_hz) * sizeof(float));
}

static void fade_out(struct worker *w)
{
    w->settings.gain = 0;
    w->settings.serial++;
    link_set(w->link, &w->settings);
    double until_s = now_s() + LAST_FADE_S;
    while (link_service(w->link) != w->settings.serial && now_s() < until_s &&
           w->job->memory->link.state >= LINK_LOCKING)
        sleep_s(BUSY_TICK_S);
    /* The cycle that ended the fade is still on its way through the server. */
    if (w->report->rate_hz)
        sleep_s(fmin(2.0 * w->report->period_frames / w->report->rate_hz, LAST_FADE_S));
}

static double enter_library(struct worker *w)
{
    w->report->in_library = true;
    return now_s();
}

/* After a long call the supervisor has its own idea of our state, so the news is told again. */
static void leave_library(struct worker *w, double since_s)
{
    w->report->in_library = false;
    w->report->heartbeats++;
    if (now_s() - since_s > 1)
        w->told.health = ENDPOINT_LOST;
}

static void *open_when_possible(struct worker *w, const struct endpoint_ops *ops)
{
    while (!w->stopping) {
        struct worker_news news = {.health = ENDPOINT_IDLE};
        double retry_s = RETRY_S;
        double since_s = enter_library(w);
        void *endpoint = ops->open(&w->host, &news.why, &retry_s);
        leave_library(w, since_s);
        if (endpoint)
            return endpoint;
        tell(w, &news);
        listen_for(w, retry_s);
    }
    return NULL;
}

static void tend_rate(struct worker *w, struct worker_news *news)
{
    const struct end_config *end = w->host.config;
    struct clock_report *clock = &w->report->clock;
    if (true_rate_tend(&w->true_rate, clock, end->kind == END_ALSA && !end->rate_hz,
                       w->job->memory->link.state)) {
        fail_end(&news->why, end, "does not run at %u Hz; opening it again", clock->claimed_hz);
        news->health = ENDPOINT_STALE;
    } else if (clock_true_hz(clock) != clock->claimed_hz && !news->why.text[0]) {
        fail_end(&news->why, end, "claims %u Hz but runs at %u Hz; the pitch is corrected for that",
                 clock->claimed_hz, clock_true_hz(clock));
    }
}

/* Returns true if the endpoint is to be opened again. */
static bool tend_until_done(struct worker *w, const struct endpoint_ops *ops, void *endpoint)
{
    double starting_since_s = now_s(), opened_s = now_s();
    while (!w->stopping) {
        struct worker_news news = {.is_open = true, .heard_serial = w->settings.serial};
        double since_s = enter_library(w);
        news.health = ops->tend(endpoint, &news.why);
        leave_library(w, since_s);
        if (news.health == ENDPOINT_RUNNING)
            tend_rate(w, &news);
        if (w->link && news.health != ENDPOINT_LOST)
            news.heard_serial = link_service(w->link);
        lock_memory(w, news.heard_serial);
        tell(w, &news);
        if (news.health == ENDPOINT_LOST)
            return false;
        if (news.health == ENDPOINT_STALE) {
            ops->close(endpoint);
            return true;
        }
        if (w->job->memory->link.state != LINK_STARTING)
            starting_since_s = now_s();
        bool starting =
            w->job->memory->link.state == LINK_STARTING && now_s() - starting_since_s < 0.2;
        bool busy = news.health == ENDPOINT_RUNNING
                        ? starting || now_s() - opened_s < 0.2 ||
                              (w->link && news.heard_serial != w->settings.serial)
                        : !news.why.text[0];
        listen_for(w, busy ? BUSY_TICK_S : TICK_S);
    }
    if (w->link)
        fade_out(w);
    ops->close(endpoint);
    return false;
}

static void serve(struct worker *w, const struct endpoint_ops *ops)
{
    double pause_s = 0;
    for (void *endpoint; (endpoint = open_when_possible(w, ops));) {
        double opened_s = now_s();
        if (!tend_until_done(w, ops, endpoint))
            return;
        bool brief = now_s() - opened_s < MOST_STALE_RETRY_S;
        pause_s = brief ? fmin(2 * pause_s + BUSY_TICK_S, MOST_STALE_RETRY_S) : 0;
        listen_for(w, pause_s);
    }
}

_Noreturn void worker_run(const struct worker_job *job)
{
    const struct bridge_config *config = job->config;
    struct bridge_memory *memory = job->memory;
    sigset_t stops;
    sigemptyset(&stops);
    sigaddset(&stops, SIGTERM);
    sigaddset(&stops, SIGINT);
    struct worker w = {
        .host = {.bridge = config,
                 .config = &config->end[job->side],
                 .side = job->side,
                 .channels = job->ring ? job->ring->channels : 0,
                 .report = &memory->worker[job->side].endpoint,
                 .peer = &memory->worker[other_side(job->side)].endpoint,
                 .bridge_latency_s = &memory->link.latency_s,
                 .keeper = &w.keeper,
                 .process = process},
        .keeper = {job->clocks, &job->clocks[job->own_clock], CLOCK_RECORDS,
                   .recalled_slope = memory->worker[job->side].clock.recalled_slope,
                   .recalled_hz = memory->worker[job->side].clock.recalled_hz},
        .job = job,
        .report = &memory->worker[job->side],
        .settings = job->settings,
        .signals = signalfd(-1, &stops, SFD_CLOEXEC),
    };
    bool is_sink = job->side == TO && job->ring;
    if (is_sink)
        w.link = link_new(job->ring, &memory->link, &w.settings);
    if (w.signals < 0 || (is_sink && !w.link))
        _exit(1);
    serve(&w, w.host.config->kind == END_JACK ? &jack_endpoint : &alsa_endpoint);
    _exit(0);
}
