/* A JACK client as one end of a bridge. */
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "backend/jack/client.h"
#include "backend/jack/graph.h"
#include "backend/jack/timestamps.h"
#include "backend/realtime.h"
#include "backend/sockets.h"
#include "common/alarm.h"

#define SETTLING_CYCLES 2 /* a new connection carries sound from the cycle after next */
#define PACE_TRIAL_S 0.02
#define IDLE_AFTER_S 0.5
#define LOST_AFTER_S 5 /* the server may have dropped us without a word */

struct jack_end {
    struct endpoint_host *host;
    jack_client_t *client;
    jack_port_t *ports[MAX_CHANNELS];
    struct jack_graph graph;
    struct jack_timestamps timestamps;
    struct patience idle;
    unsigned seen_cycles;

    _Atomic bool wired, freewheeling, is_gone;
    _Atomic bool leads; /* the server's clock, and so needs a pointer reader */
    _Atomic uint32_t rate_hz, period_frames;
    _Atomic unsigned cycles;
    _Atomic pid_t audio_thread;
    _Atomic jack_nframes_t latency_frames[2]; /* the least and most that our ports report */

    /* The audio thread's. */
    unsigned steady_cycles;
};

REALTIME static int on_process(jack_nframes_t frames, void *context)
{
    struct jack_end *j = context;
    uint32_t rate_hz = j->rate_hz;
    float *buffers[MAX_CHANNELS];
    unsigned channels = j->host->channels;
    for (unsigned c = 0; c < channels; c++)
        buffers[c] = jack.port_get_buffer(j->ports[c], frames);
    atomic_store_explicit(&j->cycles, j->cycles + 1, memory_order_relaxed);
    atomic_store_explicit(&j->period_frames, frames, memory_order_relaxed);

    if (!j->wired || j->freewheeling || j->host->is_held || !format_is_usable(rate_hz, frames))
        j->steady_cycles = 0;
    else if (j->steady_cycles <= SETTLING_CYCLES + 1)
        j->steady_cycles++;
    if (j->steady_cycles <= SETTLING_CYCLES) {
        for (unsigned c = 0; c < channels && j->host->side == TO; c++)
            memset(buffers[c], 0, frames * sizeof(float));
        return 0;
    }
    if (!channels) /* it is there only to tell that the server runs */
        return 0;
    bool first = j->steady_cycles == SETTLING_CYCLES + 1;
    bool resized = frames != j->timestamps.last.frames;
    struct cycle cycle = jack_timestamps_next(&j->timestamps, rate_hz, frames, first);
    cycle.behind_clients = j->host->side == FROM && j->graph.wiring.has_programs;
    if (cycle.discontinuity)
        j->audio_thread = gettid();
    if (cycle.clock_jumped && !first && !resized)
        j->host->report->server_xruns++;
    j->host->process(j->host, buffers, &cycle);
    if (j->leads != shared_clock_is_leader(j->host->shared_clock)) {
        j->leads = !j->leads;
        host_wake(j->host);
    }
    return 0;
}

static int on_rate(jack_nframes_t rate_hz, void *context)
{
    ((struct jack_end *)context)->rate_hz = rate_hz;
    return 0;
}

static void on_freewheel(int starting, void *context)
{
    struct jack_end *j = context;
    j->freewheeling = starting;
    host_wake(j->host);
}

static void on_shutdown(void *context)
{
    struct jack_end *j = context;
    j->is_gone = true;
    host_wake(j->host);
}

static void on_latency(jack_latency_callback_mode_t mode, void *context)
{
    struct jack_end *j = context;
    jack_latency_range_t range = {j->latency_frames[0], j->latency_frames[1]};
    if (mode == (j->host->side == TO ? JackCaptureLatency : JackPlaybackLatency))
        for (unsigned c = 0; c < j->host->channels; c++)
            jack.port_set_latency_range(j->ports[c], mode, &range);
}

static void publish_outer_latency(struct jack_end *j)
{
    jack_latency_callback_mode_t mode =
        j->host->side == FROM ? JackCaptureLatency : JackPlaybackLatency;
    jack_latency_range_t all = {UINT32_MAX, 0}, range;
    for (unsigned c = 0; c < j->host->channels; c++) {
        if (!jack.port_connected(j->ports[c]))
            continue;
        jack.port_get_latency_range(j->ports[c], mode, &range);
        all.min = range.min < all.min ? range.min : all.min;
        all.max = range.max > all.max ? range.max : all.max;
    }
    host_tell_outside(j->host, &j->graph.wiring, fmin(all.min, all.max) / j->rate_hz,
                      (double)all.max / j->rate_hz);
}

static void tend_latency(struct jack_end *j)
{
    bool changed = false;
    publish_outer_latency(j);
    for (size_t i = 0; i < 2; i++) {
        jack_nframes_t frames = host_latency_frames(j->host, i, j->rate_hz);
        changed |= atomic_exchange(&j->latency_frames[i], frames) != frames;
    }
    if (changed)
        jack.recompute_total_latencies(j->client);
}

static bool prepare(struct jack_end *j)
{
    bool source = j->host->side == FROM;
    unsigned long physical = host_peer_config(j->host)->kind == END_ALSA ? JackPortIsPhysical : 0;
    for (unsigned c = 0; c < j->host->channels; c++) {
        char name[PATCH_PORT_BYTES];
        end_config_port(j->host->config, j->host->side, c, name, sizeof name);
        unsigned long flags =
            JackPortIsTerminal | physical | (source ? JackPortIsInput : JackPortIsOutput);
        j->ports[c] = jack.port_register(j->client, strrchr(name, ':') + 1, JACK_DEFAULT_AUDIO_TYPE,
                                         flags, 0);
        if (!j->ports[c])
            return false;
    }
    j->rate_hz = jack.get_sample_rate(j->client);
    j->period_frames = jack.get_buffer_size(j->client);
    if (format_is_usable(j->rate_hz, j->period_frames))
        j->host->report->period_s = (double)j->period_frames / j->rate_hz;
    jack.set_process_callback(j->client, on_process, j);
    jack.set_sample_rate_callback(j->client, on_rate, j);
    jack.set_freewheel_callback(j->client, on_freewheel, j);
    jack.set_latency_callback(j->client, on_latency, j);
    jack.on_shutdown(j->client, on_shutdown, j);
    jack_graph_init(&j->graph, j->host, j->client, j->ports);
    jack_timestamps_init(&j->timestamps, j->client, j->host,
                         jack.is_jack2 ? jack_listener(j->host->config) : 0);
    pointer_update(&j->timestamps.pointer, false);
    return true;
}

/* JACK2 tells no newcomer that it is freewheeling, so that has to be seen from the pace. */
static bool is_racing(jack_client_t *client, double since_s, jack_nframes_t before)
{
    sleep_s(fmax(since_s + PACE_TRIAL_S - now_s(), 0));
    double frames = jack.last_frame_time(client) - before;
    return frames > 4.0 * jack.get_buffer_size(client) +
                        2 * (now_s() - since_s) * jack.get_sample_rate(client);
}

static void close_end(void *endpoint)
{
    struct jack_end *j = endpoint;
    if (j->is_gone)
        return;
    if (!j->freewheeling)
        wiring_end(&j->graph.wiring);
    pointer_stop(&j->timestamps.pointer);
    jack.client_close(j->client);
    wiring_free(&j->graph.wiring);
    free(j);
}

static void *open_end(struct endpoint_host *host, struct message *why, double *retry_s)
{
    jack_client_t *client = server_open_client(host, why, retry_s);
    if (!client)
        return NULL;
    struct jack_end *j = calloc(1, sizeof *j);
    if (j)
        *j = (struct jack_end){.host = host, .client = client};
    double since_s = now_s();
    jack_nframes_t frame_pos = jack.last_frame_time(client);
    bool is_prepared = j && prepare(j);
    realtime_lock_memory();
    if (is_racing(client, since_s, frame_pos)) {
        message_set_end(why, host->config, "is freewheeling");
        *retry_s = 0.5;
    } else if (!is_prepared || !jack_graph_activate(&j->graph)) {
        message_set_end(why, host->config,
                        "will not start a client with %u ports; raise its --port-max",
                        host->channels);
        *retry_s = 2;
    } else {
        if (!j->freewheeling)
            wiring_tend(&j->graph.wiring);
        host->report->realtime = false;
        j->wired = true;
        return j;
    }
    jack.client_close(client);
    if (is_prepared)
        wiring_free(&j->graph.wiring);
    free(j);
    return NULL;
}

static enum endpoint_health tend_end(void *endpoint, struct message *why)
{
    struct jack_end *j = endpoint;
    const struct end_config *config = j->host->config;
    unsigned cycles = j->cycles;
    double idle_s =
        patience_waited_s(&j->idle, cycles != j->seen_cycles) - 2.0 * j->period_frames / j->rate_hz;
    j->seen_cycles = cycles;
    if (j->is_gone) {
        server_explain_absence(j->host, why);
        return ENDPOINT_LOST;
    }
    /* Meanwhile JACK2 takes the card's ports out of the graph, and connecting one deadlocks it. */
    if (j->freewheeling) {
        message_set_end(why, config, "is freewheeling");
        return ENDPOINT_IDLE;
    }
    if (idle_s > IDLE_AFTER_S) {
        message_set_end(why, config, SERVER_SILENT);
        return idle_s > LOST_AFTER_S ? ENDPOINT_LOST : ENDPOINT_IDLE;
    }
    wiring_tend(&j->graph.wiring);
    tend_latency(j);
    if (!format_is_usable(j->rate_hz, j->period_frames)) {
        explain_bad_format(why, config, j->rate_hz, j->period_frames);
        return ENDPOINT_IDLE;
    }
    j->host->report->period_s = (double)j->period_frames / j->rate_hz;
    pointer_update(&j->timestamps.pointer, j->leads && !j->host->is_held);
    j->host->report->by_pointer = j->timestamps.by_pointer;
    j->host->report->realtime = realtime_holds(j->audio_thread);
    *why = j->graph.wiring.note;
    if (!why->text[0] && j->timestamps.pointer.on_usb && !j->timestamps.pointer.readable)
        message_set_end(
            why, config,
            "runs on a USB card whose pointer cannot be read, so the lock is slow and the "
            "delay less steady; that needs /proc/asound, and jackd on hw:");
    return ENDPOINT_RUNNING;
}

const struct endpoint_ops jack_endpoint = {open_end, tend_end, close_end, server_list};
