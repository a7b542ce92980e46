/* The backend for an end that is a JACK client. */
#include <stdio.h>
#include <stdlib.h>

#include "backend/jack/client.h"
#include "backend/jack/graph.h"
#include "backend/jack/timestamps.h"
#include "backend/realtime.h"
#include "backend/sockets.h"
#include "common/now.h"
#include "common/paths.h"

/* The frame counter is watched for this long, to see whether the server is freewheeling. */
#define PACE_TRIAL_S 0.02

struct jack_end {
    struct server_end end; /* first, so that the operations can find the rest */
    jack_client_t *client;
    struct jack_graph graph;
    struct jack_timestamps timestamps;
    enum server_driver driver;
    _Atomic uint32_t rate_hz; /* as the server last announced it */
    _Atomic bool is_gone;     /* the server has shut the client down */
    _Atomic bool leads;       /* this end leads the server's clock, and so must read the pointer */
};

static void *add_port(struct server_end *s, const char *name, bool is_physical)
{
    unsigned long flags = JackPortIsTerminal | (is_physical ? JackPortIsPhysical : 0) |
                          (s->host->side == FROM ? JackPortIsInput : JackPortIsOutput);
    return jack.port_register(((struct jack_end *)s)->client, name, JACK_DEFAULT_AUDIO_TYPE, flags,
                              0);
}

static void remove_port(struct server_end *s, void *port)
{
    jack.port_unregister(((struct jack_end *)s)->client, port);
}

static void get_latency(struct server_end *s, void *port, double range_s[2])
{
    jack_latency_range_t range;
    jack.port_get_latency_range(
        port, s->host->side == FROM ? JackCaptureLatency : JackPlaybackLatency, &range);
    range_s[0] = (double)range.min / s->rate_hz;
    range_s[1] = (double)range.max / s->rate_hz;
}

/* The server answers this by calling on_latency(). */
static void publish_latency(struct server_end *s)
{
    jack.recompute_total_latencies(((struct jack_end *)s)->client);
}

static void on_latency(jack_latency_callback_mode_t mode, void *context)
{
    struct server_end *s = context;
    if (mode != (s->host->side == TO ? JackCaptureLatency : JackPlaybackLatency))
        return;
    for (unsigned c = 0; c < s->port_count; c++) {
        jack_port_t *port = s->ports[c];
        if (port)
            jack.port_set_latency_range(
                port, mode,
                &(jack_latency_range_t){s->latency_frames[c][0], s->latency_frames[c][1]});
    }
}

REALTIME static float *get_buffer(void *port, uint32_t frames)
{
    return jack.port_get_buffer(port, frames);
}

REALTIME static struct cycle describe_cycle(struct server_end *s, bool is_first, bool *had_xrun)
{
    struct jack_end *j = (struct jack_end *)s;
    bool has_new_period = s->period_frames != j->timestamps.last.frames;
    struct cycle cycle =
        jack_timestamps_next(&j->timestamps, s->rate_hz, s->period_frames, is_first);
    *had_xrun = cycle.clock_jumped && !is_first && !has_new_period;
    return cycle;
}

static const struct server_ops ops = {
    .add_port = add_port,
    .remove_port = remove_port,
    .get_latency = get_latency,
    .publish_latency = publish_latency,
    .get_buffer = get_buffer,
    .describe_cycle = describe_cycle,
    .settling_cycles = 2,
};

REALTIME static int on_process(jack_nframes_t frames, void *context)
{
    struct jack_end *j = context;
    server_end_process(&j->end, j->rate_hz, frames);
    if (j->leads != shared_clock_is_leader(j->end.host->shared_clock)) {
        j->leads = !j->leads;
        host_wake(j->end.host);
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
    struct server_end *s = context;
    s->is_freewheeling = starting;
    host_wake(s->host);
}

static void on_shutdown(void *context)
{
    struct jack_end *j = context;
    j->is_gone = true;
    host_wake(j->end.host);
}

static enum server_driver read_driver(pid_t server)
{
    char path[64], words[1024] = "";
    snprintf(path, sizeof path, "/proc/%d/cmdline", (int)server);
    path_read(path, words, sizeof words);
    return server_driver_of(words, sizeof words);
}

/* Does all that must come before the client is activated. */
static void prepare(struct jack_end *j, struct backend_host *host, jack_client_t *client)
{
    j->client = client;
    server_end_init(&j->end, host, &ops, &jack_graph_ops, &j->graph);
    j->end.rate_hz = j->rate_hz = jack.get_sample_rate(client);
    j->end.period_frames = jack.get_buffer_size(client);
    jack.set_process_callback(client, on_process, j);
    jack.set_sample_rate_callback(client, on_rate, j);
    jack.set_freewheel_callback(client, on_freewheel, j);
    jack.set_latency_callback(client, on_latency, j);
    jack.on_shutdown(client, on_shutdown, j);
    jack_graph_init(&j->graph, &j->end, client);
    pid_t server = jack.is_jack2 ? jack_listener(host->config) : 0;
    j->driver = read_driver(server);
    j->end.if_silent = server_driver_explain_silence(j->driver);
    jack_timestamps_init(&j->timestamps, client, host, server);
    pointer_update(&j->timestamps.pointer, false);
}

/* JACK2 does not tell a new client that it is freewheeling. So this tells whether the frame counter
 * has run much too fast since it stood at `before`. */
static bool is_racing(jack_client_t *client, double since_s, jack_nframes_t before)
{
    sleep_s(fmax(since_s + PACE_TRIAL_S - now_s(), 0));
    double frames = jack.last_frame_time(client) - before;
    return frames > 4.0 * jack.get_buffer_size(client) +
                        2 * (now_s() - since_s) * jack.get_sample_rate(client);
}

static void release(struct jack_end *j)
{
    pointer_stop(&j->timestamps.pointer);
    jack.client_close(j->client);
    patchbay_free(&j->end.patchbay);
    free(j);
}

static void close_end(void *handle)
{
    struct jack_end *j = handle;
    if (j->is_gone)
        return;
    if (!j->end.is_freewheeling)
        patchbay_finish(&j->end.patchbay, j->end.port_count, now_s());
    release(j);
}

static void *open_end(struct backend_host *host, struct message *why, double *retry_s)
{
    struct jack_end *j = realtime_allocate(sizeof *j);
    jack_client_t *client = j ? server_open_client(host, why, retry_s) : NULL;
    if (!client) {
        free(j);
        return NULL;
    }
    double since_s = now_s();
    jack_nframes_t frame_pos = jack.last_frame_time(client);
    prepare(j, host, client);
    bool has_ports = server_end_update_ports(&j->end, why);
    realtime_lock_memory();
    if (is_racing(client, since_s, frame_pos)) {
        message_set_end(why, host->config, "is freewheeling");
        *retry_s = 0.5;
    } else if (has_ports && jack_graph_activate(&j->graph)) {
        return j;
    } else {
        if (has_ports)
            message_set_end(why, host->config, "will not activate the client");
        *retry_s = 2;
    }
    release(j);
    return NULL;
}

static enum end_state poll_end(void *handle, struct message *why)
{
    struct jack_end *j = handle;
    const struct backend_host *host = j->end.host;
    struct end_status *status = &host->status->end;
    if (j->is_gone) {
        server_explain_absence(host, why);
        return END_LOST;
    }
    jack_timestamps_identify_clock(&j->timestamps);
    status->driver = j->driver;
    enum end_state state = server_end_poll(&j->end, why);
    if (state != END_RUNNING)
        return state;
    pointer_update(&j->timestamps.pointer, j->leads && !host->is_suspended);
    status->nominal_period_s = (double)j->end.period_frames / j->end.rate_hz;
    status->by_pointer = j->timestamps.by_pointer;
    status->is_realtime = realtime_holds(j->end.audio_thread);
    if (!why->text[0] && j->timestamps.pointer.on_usb && !j->timestamps.pointer.readable)
        message_set_end(why, host->config,
                        "runs on a USB card whose pointer cannot be read, so the lock is slow and "
                        "the delay less steady; that needs /proc/asound, and jackd on hw:");
    return END_RUNNING;
}

const struct backend jack_backend = {
    .open = open_end, .poll = poll_end, .close = close_end, .list = server_list};
