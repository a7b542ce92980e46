/* A node in PipeWire's graph as one end of a bridge. It has the names that a JACK client would. */
#include <spa/param/latency-utils.h>
#include <stdlib.h>

#include "backend/pipewire/graph.h"
#include "backend/pipewire/timestamps.h"
#include "backend/realtime.h"
#include "backend/rtkit.h"
#include "backend/sockets.h"
#include "common/alarm.h"

#define PRIORITY 83 /* as is usual for PipeWire's clients */
#define IDLE_AFTER_S 0.5
#define LOST_AFTER_S 5
#define MANAGER_S 3 /* for a session manager to give the device its ports */

struct node {
    struct session session;
    struct pipewire_graph graph;
    struct pipewire_timestamps timestamps;
    struct pw_filter *filter;
    struct spa_hook listener;
    struct spa_latency_info *ports[MAX_CHANNELS]; /* each holds the latency beyond it */
    bool is_gone;
    double opened_s;
    struct patience idle;
    unsigned seen_cycles;
    uint32_t asked_frames, latency_frames[2]; /* the former is a quantum */
    struct rtkit_plea plea;
    pid_t realtime_thread;

    _Atomic bool freewheeling;
    _Atomic uint32_t rate_hz, period_frames;
    _Atomic unsigned cycles;
    _Atomic pid_t audio_thread;

    /* The audio thread's. */
    bool was_running;
    float spare[MAX_PERIOD_FRAMES]; /* for ports with no link; a source's stay silent */
};

REALTIME static void on_process(void *context, struct spa_io_position *position)
{
    struct node *n = context;
    struct endpoint_host *host = n->session.host;
    const struct spa_io_clock *clock = &position->clock;
    uint32_t frames = (uint32_t)clock->duration;
    float *buffers[MAX_CHANNELS];
    n->cycles++;
    n->rate_hz = clock->rate.denom;
    n->period_frames = frames;
    n->freewheeling = clock->flags & SPA_IO_CLOCK_FLAG_FREEWHEEL;
    bool runs = !n->freewheeling && !host->is_held && format_is_usable(clock->rate.denom, frames);
    for (unsigned c = 0; c < host->channels; c++) {
        buffers[c] = pw.filter_get_dsp_buffer(n->ports[c], frames);
        if (!buffers[c])
            buffers[c] = n->spare;
        else if (!runs && host->side == TO)
            memset(buffers[c], 0, frames * sizeof(float));
    }
    if (!n->audio_thread)
        n->audio_thread = gettid();
    if (runs) {
        struct cycle cycle = pipewire_timestamps_next(&n->timestamps, clock, !n->was_running);
        host->process(host, buffers, &cycle);
    }
    n->was_running = runs;
}

static void on_state(void *context, enum pw_filter_state old, enum pw_filter_state state,
                     const char *error)
{
    (void)old, (void)error;
    ((struct node *)context)->is_gone |= state <= PW_FILTER_STATE_UNCONNECTED;
}

/* Of our own ports' direction; the other is that of what lies beyond them. */
static enum spa_direction direction_of(const struct node *n)
{
    return n->session.host->side == TO ? SPA_DIRECTION_OUTPUT : SPA_DIRECTION_INPUT;
}

static void on_param(void *context, void *port, uint32_t id, const struct spa_pod *param)
{
    struct spa_latency_info latency;
    if (port && id == SPA_PARAM_Latency && param && spa_latency_parse(param, &latency) >= 0 &&
        latency.direction != direction_of(context))
        *(struct spa_latency_info *)port = latency;
}

static void tend_latency(struct node *n)
{
    const struct endpoint_host *host = n->session.host;
    double least_s = INFINITY, most_s = 0, period = n->period_frames, rate_hz = n->rate_hz;
    uint32_t frames[2];
    for (unsigned c = 0; c < host->channels; c++) {
        const struct spa_latency_info *l = n->ports[c];
        least_s = fmin(least_s, (l->min_quantum * period + l->min_rate) / rate_hz +
                                    1e-9 * (double)l->min_ns);
        most_s = fmax(most_s,
                      (l->max_quantum * period + l->max_rate) / rate_hz + 1e-9 * (double)l->max_ns);
    }
    host_tell_outside(host, &n->graph.wiring, least_s, most_s);
    for (size_t i = 0; i < 2; i++)
        frames[i] = host_latency_frames(host, i, n->rate_hz);
    if (memcmp(frames, n->latency_frames, sizeof frames) == 0)
        return;
    memcpy(n->latency_frames, frames, sizeof frames);
    uint8_t bytes[512];
    struct spa_pod_builder builder = {bytes, sizeof bytes, .state.offset = 0};
    struct spa_latency_info own = {.direction = direction_of(n)};
    own.min_rate = (uint32_t)frames[0] & INT32_MAX;
    own.max_rate = (uint32_t)frames[1] & INT32_MAX;
    const struct spa_pod *param = spa_latency_build(&builder, SPA_PARAM_Latency, &own);
    for (unsigned c = 0; c < host->channels; c++)
        pw.filter_update_params(n->filter, n->ports[c], &param, 1);
}

static bool add_port(struct node *n, unsigned channel)
{
    const struct endpoint_host *host = n->session.host;
    char name[PATCH_PORT_BYTES];
    end_config_port(host->config, host->side, channel, name, sizeof name);
    struct spa_dict_item items[] = {
        {PW_KEY_FORMAT_DSP, "32 bit float mono audio"},
        {PW_KEY_PORT_NAME, strrchr(name, ':') + 1},
        {PW_KEY_PORT_TERMINAL, "true"},
        {PW_KEY_PORT_PHYSICAL, host_peer_config(host)->kind == END_ALSA ? "true" : "false"},
    };
    n->ports[channel] =
        pw.filter_add_port(n->filter, direction_of(n), PW_FILTER_PORT_FLAG_MAP_BUFFERS,
                           sizeof **n->ports, pw.properties_new_dict(DICT_OF(items)), NULL, 0);
    return n->ports[channel];
}

/* The graph runs at the shortest quantum that any node asks for. By asking for the usual one, we
 * leave every shorter one free, and know the longest that can come. */
static bool make_filter(struct node *n)
{
    static const struct pw_filter_events events = {
        PW_VERSION_FILTER_EVENTS, .state_changed = on_state, .param_changed = on_param,
        .process = on_process};
    const struct endpoint_host *host = n->session.host;
    const char *name = host->config->client_name;
    char quantum[32];
    snprintf(quantum, sizeof quantum, "%u/%u", n->session.registry.quantum_frames,
             n->session.registry.rate_hz);
    struct spa_dict_item items[] = {
        {PW_KEY_NODE_NAME, name},
        {PW_KEY_NODE_DESCRIPTION, name},
        {PW_KEY_APP_NAME, name},
        {PW_KEY_MEDIA_TYPE, "Audio"},
        {PW_KEY_MEDIA_CATEGORY, "Duplex"},
        {PW_KEY_MEDIA_ROLE, "DSP"},
        {PW_KEY_NODE_ALWAYS_PROCESS, "true"},
        {PW_KEY_NODE_LATENCY, quantum},
    };
    n->filter = pw.filter_new(n->session.core, name, pw.properties_new_dict(DICT_OF(items)));
    if (!n->filter)
        return false;
    pw.filter_add_listener(n->filter, &n->listener, &events, n);
    for (unsigned c = 0; c < host->channels; c++)
        if (!add_port(n, c))
            return false;
    if (pw.filter_connect(n->filter, PW_FILTER_FLAG_RT_PROCESS | PW_FILTER_FLAG_CUSTOM_LATENCY,
                          NULL, 0))
        return false;
    while (pw.filter_get_node_id(n->filter) == SPA_ID_INVALID && !n->is_gone && !n->session.is_lost)
        pw_loop_iterate(n->session.loop, -1);
    return !n->is_gone && session_sync(&n->session);
}

static void close_end(void *endpoint)
{
    struct node *n = endpoint;
    if (n->graph.session)
        pipewire_graph_close(&n->graph);
    if (n->filter)
        pw.filter_destroy(n->filter);
    driver_pointer_stop(&n->timestamps.pointer);
    session_close(&n->session);
    free(n);
}

static void follow_quantum(struct node *n)
{
    const struct registry *m = &n->session.registry;
    double scale = n->rate_hz && m->rate_hz ? (double)n->rate_hz / m->rate_hz : 1;
    n->timestamps.longest_frames =
        m->forced_frames ? m->forced_frames : (uint32_t)(n->asked_frames * fmax(scale, 1));
}

/* With no channels it makes no node, and is there only to tell that the server runs. */
static void *open_end(struct endpoint_host *host, struct message *why, double *retry_s)
{
    struct node *n = calloc(1, sizeof *n);
    if (!n || !session_open(&n->session, host, why, retry_s)) {
        free(n);
        return NULL;
    }
    n->timestamps.session = &n->session;
    n->opened_s = now_s();
    n->asked_frames = n->session.registry.quantum_frames;
    follow_quantum(n);
    realtime_lock_memory();
    if (host->channels && !make_filter(n)) {
        message_set_end(why, host->config, "did not take the node; see PipeWire's log");
        *retry_s = 1;
        close_end(n);
        return NULL;
    }
    if (host->channels)
        pipewire_graph_open(&n->graph, &n->session, pw.filter_get_node_id(n->filter));
    return n;
}

static void tend_priority(struct node *n)
{
    if (n->audio_thread != n->realtime_thread)
        realtime_give(n->realtime_thread = n->audio_thread, PRIORITY);
    n->session.host->report->realtime = rtkit_tend(&n->plea, n->realtime_thread);
}

static enum endpoint_health tend_running(struct node *n, struct message *why)
{
    const struct endpoint_host *host = n->session.host;
    if (n->freewheeling)
        message_set_end(why, host->config, "is freewheeling");
    else if (!format_is_usable(n->rate_hz, n->period_frames))
        explain_bad_format(why, host->config, n->rate_hz, n->period_frames);
    if (why->text[0])
        return ENDPOINT_IDLE;
    follow_quantum(n);
    tend_priority(n);
    tend_latency(n);
    struct driver_facts driver = pipewire_timestamps_update(&n->timestamps);
    host->report->by_pointer = driver.kind;
    *why = n->graph.wiring.note;
    if (why->text[0] && n->graph.device.count) {
        why->text[0] = '\0';
        if (alarm_is_due(n->opened_s + MANAGER_S))
            message_set_end(why, host->config,
                            "cannot offer the bridge to programs without a session "
                            "manager, such as WirePlumber");
    }
    if (!why->text[0] && driver.is_usb && !driver.has_pointer)
        message_set_end(
            why, host->config,
            "runs on a USB card whose pointer cannot be read, so the lock is slow and the "
            "delay less steady; that needs /proc/asound");
    return ENDPOINT_RUNNING;
}

static enum endpoint_health tend_end(void *endpoint, struct message *why)
{
    struct node *n = endpoint;
    const struct end_config *config = n->session.host->config;
    if (!session_turn(&n->session, why))
        return ENDPOINT_LOST;
    if (n->is_gone || n->graph.device.is_gone) {
        message_set_end(why, config, "has removed the bridge's node");
        return ENDPOINT_LOST;
    }
    if (config->scheme == SCHEME_JACK && config->server_kind == SERVER_EITHER &&
        jackd_runs(config)) {
        message_set_end(why, config, "has started, and takes PipeWire's place");
        return ENDPOINT_LOST;
    }
    if (!n->filter)
        return ENDPOINT_RUNNING;
    wiring_tend(&n->graph.wiring);
    unsigned cycles = n->cycles;
    double idle_s = patience_waited_s(&n->idle, cycles != n->seen_cycles) -
                    (n->rate_hz ? 2.0 * n->period_frames / n->rate_hz : 0);
    n->seen_cycles = cycles;
    if (idle_s > IDLE_AFTER_S)
        message_set_end(why, config,
                        "does not run its graph; it is frozen, or its driver has stopped");
    if (idle_s > IDLE_AFTER_S || !cycles)
        return idle_s > LOST_AFTER_S ? ENDPOINT_LOST : ENDPOINT_IDLE;
    return tend_running(n, why);
}

static void describe(const struct end_config *end, int fd)
{
    static struct endpoint_report report;
    struct endpoint_host host = {.config = end, .report = &report};
    struct session session = {0};
    struct message why;
    if (session_open(&session, &host, &why, &(double){0}))
        dprintf(fd, "PipeWire, %u Hz, period %u", session.registry.rate_hz,
                session.registry.quantum_frames);
    else if (report.obstacle != OBSTACLE_ABSENT)
        dprintf(fd, "%s", why.text);
}

static void list(device_taker *take, void *context)
{
    probe_server(&(struct end_config){END_SERVER, SCHEME_PIPEWIRE, .address = ""}, describe, take,
                 context);
}

const struct endpoint_ops pipewire_endpoint = {open_end, tend_end, close_end, list};
