/* A JACK client as one end of a bridge. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/now.h"
#include "endpoint/realtime.h"
#include "jack/dating.h"
#include "jack/server.h"
#include "jack/wiring.h"

#define SETTLING_CYCLES 2 /* a new connection carries sound from the cycle after next */
#define PACE_TRIAL_S 0.02
#define IDLE_AFTER_S 0.5
#define LOST_AFTER_S 5   /* the server may have dropped us without a word */
#define MOST_LATENCY_S 5 /* ends the count when a bridge's output is fed back to its input */

struct jack_end {
    struct endpoint_host *host;
    jack_client_t *client;
    jack_port_t *ports[MAX_CHANNELS];
    struct wiring wiring;
    struct dating dating;
    int64_t opened_ns;

    _Atomic bool wired, freewheeling, shut_down;
    _Atomic uint32_t rate_hz, period_frames;
    _Atomic int64_t cycle_ns;
    _Atomic pid_t audio_thread;
    _Atomic jack_nframes_t latency_frames[2]; /* the least and most that our ports report */

    /* The audio thread's. */
    unsigned steady_cycles;
};

REALTIME static bool format_is_usable(uint32_t rate_hz, uint32_t frames)
{
    return rate_hz >= MIN_RATE_HZ && rate_hz <= MAX_RATE_HZ && frames >= MIN_PERIOD_FRAMES &&
           frames <= MAX_PERIOD_FRAMES;
}

REALTIME static int on_process(jack_nframes_t frames, void *context)
{
    struct jack_end *j = context;
    uint32_t rate_hz = j->rate_hz;
    float *buffers[MAX_CHANNELS];
    unsigned channels = j->host->channels;
    for (unsigned c = 0; c < channels; c++)
        buffers[c] = jack_port_get_buffer(j->ports[c], frames);
    atomic_store_explicit(&j->cycle_ns, now_ns(), memory_order_relaxed);
    atomic_store_explicit(&j->period_frames, frames, memory_order_relaxed);

    if (!j->wired || j->freewheeling || !format_is_usable(rate_hz, frames))
        j->steady_cycles = 0;
    else if (j->steady_cycles <= SETTLING_CYCLES + 1)
        j->steady_cycles++;
    if (j->steady_cycles <= SETTLING_CYCLES) {
        for (unsigned c = 0; c < channels && j->host->side == TO; c++)
            memset(buffers[c], 0, frames * sizeof(float));
        return 0;
    }
    bool first = j->steady_cycles == SETTLING_CYCLES + 1;
    struct cycle cycle = dating_next(&j->dating, rate_hz, frames, first);
    cycle.behind_clients = j->wiring.behind_clients;
    if (first || cycle.shifted)
        j->audio_thread = gettid();
    j->host->process(j->host, buffers, &cycle);
    return 0;
}

static int on_rate(jack_nframes_t rate_hz, void *context)
{
    ((struct jack_end *)context)->rate_hz = rate_hz;
    return 0;
}

static void on_freewheel(int starting, void *context)
{
    ((struct jack_end *)context)->freewheeling = starting;
}

static void on_shutdown(void *context)
{
    ((struct jack_end *)context)->shut_down = true;
}

/* Outward, our ports report the bridge and all that lies beyond its other end. */
static void on_latency(jack_latency_callback_mode_t mode, void *context)
{
    struct jack_end *j = context;
    jack_latency_range_t range = {j->latency_frames[0], j->latency_frames[1]};
    if (mode == (j->host->side == TO ? JackCaptureLatency : JackPlaybackLatency))
        for (unsigned c = 0; c < j->host->channels; c++)
            jack_port_set_latency_range(j->ports[c], mode, &range);
}

static void publish_outer_latency(struct jack_end *j)
{
    jack_latency_callback_mode_t mode =
        j->host->side == FROM ? JackCaptureLatency : JackPlaybackLatency;
    jack_latency_range_t all = {UINT32_MAX, 0}, range;
    for (unsigned c = 0; c < j->host->channels; c++) {
        if (!jack_port_connected(j->ports[c]))
            continue;
        jack_port_get_latency_range(j->ports[c], mode, &range);
        all.min = range.min < all.min ? range.min : all.min;
        all.max = range.max > all.max ? range.max : all.max;
    }
    j->host->report->outer_latency_s[0] = fmin(all.min, all.max) / j->rate_hz;
    j->host->report->outer_latency_s[1] = (double)all.max / j->rate_hz;
}

static void tend_latency(struct jack_end *j)
{
    bool changed = false;
    publish_outer_latency(j);
    for (size_t i = 0; i < 2; i++) {
        double seconds = *j->host->bridge_latency_s + j->host->peer->outer_latency_s[i];
        jack_nframes_t frames = (jack_nframes_t)lround(fmin(seconds, MOST_LATENCY_S) * j->rate_hz);
        changed |= atomic_exchange(&j->latency_frames[i], frames) != frames;
    }
    if (changed)
        jack_recompute_total_latencies(j->client);
}

static bool activate(struct jack_end *j)
{
    bool source = j->host->side == FROM;
    unsigned long physical = host_peer_config(j->host)->kind == END_ALSA ? JackPortIsPhysical : 0;
    for (unsigned c = 0; c < j->host->channels; c++) {
        char name[24];
        snprintf(name, sizeof name, "%s_%u", source ? "playback" : "capture", c + 1);
        unsigned long flags =
            JackPortIsTerminal | physical | (source ? JackPortIsInput : JackPortIsOutput);
        j->ports[c] = jack_port_register(j->client, name, JACK_DEFAULT_AUDIO_TYPE, flags, 0);
        if (!j->ports[c])
            return false;
    }
    j->rate_hz = jack_get_sample_rate(j->client);
    j->period_frames = jack_get_buffer_size(j->client);
    jack_set_process_callback(j->client, on_process, j);
    jack_set_sample_rate_callback(j->client, on_rate, j);
    jack_set_freewheel_callback(j->client, on_freewheel, j);
    jack_set_latency_callback(j->client, on_latency, j);
    jack_on_shutdown(j->client, on_shutdown, j);
    wiring_init(&j->wiring, j->host, j->client, j->ports);
    /* On one server, frames are counted. */
    dating_init(&j->dating, j->client,
                end_configs_share_server(j->host->config, host_peer_config(j->host))
                    ? 0
                    : server_process(j->host->config));
    pointer_tend(&j->dating.pointer);
    return jack_activate(j->client) == 0;
}

/* JACK2 tells no newcomer that it is freewheeling, so that has to be seen from the pace. */
static bool is_racing(jack_client_t *client)
{
    double since_s = now_s();
    jack_nframes_t before = jack_last_frame_time(client);
    sleep_s(PACE_TRIAL_S);
    double frames = jack_last_frame_time(client) - before;
    return frames > 4.0 * jack_get_buffer_size(client) +
                        2 * (now_s() - since_s) * jack_get_sample_rate(client);
}

static void explain_freewheel(const struct endpoint_host *host, struct message *why)
{
    fail(why, "JACK server \"%s\" is freewheeling", end_config_server(host->config));
}

static void close_end(void *endpoint)
{
    struct jack_end *j = endpoint;
    if (j->shut_down)
        return;
    pointer_stop(&j->dating.pointer);
    jack_client_close(j->client);
    free(j);
}

static void *open_end(struct endpoint_host *host, struct message *why, double *retry_s)
{
    const struct end_config *config = host->config;
    const char *server = end_config_server(config);
    jack_status_t status = 0;
    jack_client_t *client = server_open_client(config->address, config->client_name, &status);
    if (!client) {
        if (status & JackServerFailed)
            fail(why, "JACK server \"%s\" is not running, or not for this user", server);
        else
            fail(why,
                 "JACK server \"%s\" refuses a client named \"%s\"; if that name is taken, set "
                 "%s_name",
                 server, config->client_name, side_name(host->side));
        return NULL;
    }
    struct jack_end *j = calloc(1, sizeof *j);
    if (j)
        *j = (struct jack_end){.host = host, .client = client};
    if (is_racing(client)) {
        explain_freewheel(host, why);
        *retry_s = 0.5;
    } else if (!j || !activate(j)) {
        fail(why, "JACK server \"%s\" will not start a client with %u ports; raise its --port-max",
             server, host->channels);
        *retry_s = 2;
    } else {
        if (!j->freewheeling)
            wiring_tend(&j->wiring);
        host->report->realtime = false;
        j->cycle_ns = j->opened_ns = now_ns();
        j->wired = true;
        return j;
    }
    if (j)
        pointer_stop(&j->dating.pointer);
    jack_client_close(client);
    free(j);
    return NULL;
}

static enum endpoint_health tend_end(void *endpoint, struct message *why)
{
    struct jack_end *j = endpoint;
    const char *server = end_config_server(j->host->config);
    double idle_s = (double)(now_ns() - j->cycle_ns) * 1e-9 - 2.0 * j->period_frames / j->rate_hz;
    if (j->shut_down) {
        fail(why, "JACK server \"%s\" is not running, or not for this user", server);
        return ENDPOINT_LOST;
    }
    /* Meanwhile JACK2 takes the card's ports out of the graph, and connecting one deadlocks it. */
    if (j->freewheeling) {
        explain_freewheel(j->host, why);
        return ENDPOINT_IDLE;
    }
    if (idle_s > IDLE_AFTER_S) {
        fail(why, "JACK server \"%s\" does not answer", server);
        /* PipeWire, just after its start, may never run a client that it took. */
        double ran_s = (double)(j->cycle_ns - j->opened_ns) * 1e-9;
        return idle_s > fmin(1 + ran_s, LOST_AFTER_S) ? ENDPOINT_LOST : ENDPOINT_IDLE;
    }
    wiring_tend(&j->wiring);
    tend_latency(j);
    if (!format_is_usable(j->rate_hz, j->period_frames)) {
        fail(why,
             "JACK server \"%s\" runs at %u Hz with a period of %u; the limits are %d to %d Hz and "
             "%d to %d frames",
             server, j->rate_hz, j->period_frames, MIN_RATE_HZ, MAX_RATE_HZ, MIN_PERIOD_FRAMES,
             MAX_PERIOD_FRAMES);
        return ENDPOINT_IDLE;
    }
    j->host->report->period_s = (double)j->period_frames / j->rate_hz;
    pointer_tend(&j->dating.pointer);
    j->host->report->by_pointer = j->dating.by_pointer;
    j->host->report->realtime = realtime_holds(j->audio_thread);
    *why = j->wiring.note;
    return ENDPOINT_RUNNING;
}

const struct endpoint_ops jack_endpoint = {open_end, tend_end, close_end, server_list};
