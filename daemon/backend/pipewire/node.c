/* The backend for an end that is a node in PipeWire's graph. The node and its ports have the names
 * that a JACK client would have. */
#include <spa/param/latency-utils.h>
#include <stdlib.h>

#include "backend/pipewire/graph.h"
#include "backend/pipewire/timer.h"
#include "backend/pipewire/timestamps.h"
#include "backend/realtime.h"
#include "backend/rtkit.h"
#include "backend/sockets.h"
#include "common/now.h"

#define PRIORITY 83 /* as is usual for PipeWire's clients */

/* A session manager gives the desktop device its ports within this time. */
#define SESSION_MANAGER_S 3

struct node {
    struct server_end end; /* first, so that the operations can find the rest */
    struct session session;
    struct pipewire_graph graph;
    struct pipewire_timestamps timestamps;
    struct timer_driver timer;
    struct pw_filter *filter; /* NULL until the end has a port */
    struct spa_hook listener;
    bool is_gone;                     /* the server has removed the node */
    double device_opened_s;           /* when the desktop device was made */
    uint32_t asked_frames;            /* the quantum that the node asks for */
    pid_t realtime_thread;            /* the audio thread that was last given its priority */
    const struct spa_io_clock *clock; /* of the present cycle, for the audio thread */
};

/* Returns the direction of our own ports. */
static enum spa_direction direction_of(const struct node *n)
{
    return n->end.host->side == TO ? SPA_DIRECTION_OUTPUT : SPA_DIRECTION_INPUT;
}

/* A port's handle points to its user data, in which on_param() keeps the latency
 * beyond the port. */
static void *add_port(struct server_end *s, const char *name, bool is_physical)
{
    struct node *n = (struct node *)s;
    struct spa_dict_item items[] = {
        {PW_KEY_FORMAT_DSP, "32 bit float mono audio"},
        {PW_KEY_PORT_NAME, name},
        {PW_KEY_PORT_TERMINAL, "true"},
        {PW_KEY_PORT_PHYSICAL, is_physical ? "true" : "false"},
    };
    return pw.filter_add_port(n->filter, direction_of(n), PW_FILTER_PORT_FLAG_MAP_BUFFERS,
                              sizeof(struct spa_latency_info),
                              pw.properties_new_dict(DICT_OF(items)), NULL, 0);
}

static void remove_port(struct server_end *s, void *port)
{
    (void)s;
    pw.filter_remove_port(port);
}

static void on_param(void *context, void *port, uint32_t id, const struct spa_pod *param)
{
    struct spa_latency_info latency;
    if (port && id == SPA_PARAM_Latency && param && spa_latency_parse(param, &latency) >= 0 &&
        latency.direction != direction_of(context))
        *(struct spa_latency_info *)port = latency;
}

/* PipeWire gives a latency as the sum of a number of quanta, a number of frames, and a time. */
static void get_latency(struct server_end *s, void *port, double range_s[2])
{
    const struct spa_latency_info *l = port;
    double quantum = s->period_frames, rate_hz = s->rate_hz;
    range_s[0] = (l->min_quantum * quantum + l->min_rate) / rate_hz + 1e-9 * (double)l->min_ns;
    range_s[1] = (l->max_quantum * quantum + l->max_rate) / rate_hz + 1e-9 * (double)l->max_ns;
}

static void publish_latency(struct server_end *s)
{
    struct node *n = (struct node *)s;
    for (unsigned c = 0; c < s->port_count; c++) {
        uint8_t bytes[512];
        struct spa_pod_builder builder = {.data = bytes, .size = sizeof bytes};
        struct spa_latency_info own = {.direction = direction_of(n)};
        own.min_rate = s->latency_frames[c][0] & INT32_MAX; /* it is signed in newer versions */
        own.max_rate = s->latency_frames[c][1] & INT32_MAX;
        const struct spa_pod *param = spa_latency_build(&builder, SPA_PARAM_Latency, &own);
        if (s->ports[c])
            pw.filter_update_params(n->filter, s->ports[c], &param, 1);
    }
}

REALTIME static float *get_buffer(void *port, uint32_t frames)
{
    return pw.filter_get_dsp_buffer(port, frames);
}

/* A jump in the position under one driver means that the graph did not finish a cycle in time. */
REALTIME static struct cycle describe_cycle(struct server_end *s, bool is_first, bool *had_xrun)
{
    struct node *n = (struct node *)s;
    struct cycle cycle = pipewire_timestamps_next(&n->timestamps, n->clock, is_first);
    *had_xrun = cycle.discontinuity && !is_first;
    return cycle;
}

static const struct server_ops ops = {
    .add_port = add_port,
    .remove_port = remove_port,
    .get_latency = get_latency,
    .publish_latency = publish_latency,
    .get_buffer = get_buffer,
    .describe_cycle = describe_cycle,
};

REALTIME static void on_process(void *context, struct spa_io_position *position)
{
    struct node *n = context;
    bool is_first = !n->end.rate_hz;
    n->clock = &position->clock;
    n->end.is_freewheeling = n->clock->flags & SPA_IO_CLOCK_FLAG_FREEWHEEL;
    server_end_process(&n->end, n->clock->rate.denom, (uint32_t)n->clock->duration);
    if (is_first)
        host_wake(n->end.host);
}

static void on_state(void *context, enum pw_filter_state old, enum pw_filter_state state,
                     const char *error)
{
    (void)old, (void)error;
    ((struct node *)context)->is_gone |= state <= PW_FILTER_STATE_UNCONNECTED;
}

/* Makes the node, with its first ports. The graph runs at the shortest quantum that any node asks
 * for. By asking for the usual one, we leave every shorter one free, and know the longest that can
 * come. */
static bool make_filter(struct node *n, struct message *why)
{
    static const struct pw_filter_events events = {
        PW_VERSION_FILTER_EVENTS, .state_changed = on_state, .param_changed = on_param,
        .process = on_process};
    const char *name = n->end.host->config->client_name;
    char quantum[32], group[TIMER_GROUP_BYTES];
    timer_driver_group(&n->session, group);
    timer_driver_open(&n->timer, &n->session);
    n->asked_frames = n->session.registry.quantum_frames;
    snprintf(quantum, sizeof quantum, "%u/%u", n->asked_frames, n->session.registry.rate_hz);
    struct spa_dict_item items[] = {
        {PW_KEY_NODE_NAME, name},
        {PW_KEY_NODE_DESCRIPTION, name},
        {PW_KEY_APP_NAME, name},
        {PW_KEY_MEDIA_TYPE, "Audio"},
        {PW_KEY_MEDIA_CATEGORY, "Duplex"},
        {PW_KEY_MEDIA_ROLE, "DSP"},
        {PW_KEY_NODE_ALWAYS_PROCESS, "true"},
        {PW_KEY_NODE_LATENCY, quantum},
#if PW_CHECK_VERSION(1, 0, 0) /* An older server stops a driver's group while it has no link. */
        {PW_KEY_NODE_GROUP, group},
#endif
    };
    n->filter = pw.filter_new(n->session.core, name, pw.properties_new_dict(DICT_OF(items)));
    if (!n->filter)
        return false;
    pw.filter_add_listener(n->filter, &n->listener, &events, n);
    if (!server_end_update_ports(&n->end, why) ||
        pw.filter_connect(n->filter, PW_FILTER_FLAG_RT_PROCESS | PW_FILTER_FLAG_CUSTOM_LATENCY,
                          NULL, 0))
        return false;
    while (pw.filter_get_node_id(n->filter) == SPA_ID_INVALID && !n->is_gone && !n->session.is_lost)
        pw_loop_iterate(n->session.loop, -1);
    n->graph.node = pw.filter_get_node_id(n->filter);
    return !n->is_gone && session_sync(&n->session);
}

static void close_end(void *handle)
{
    struct node *n = handle;
    /* A link that was made a moment ago must be remembered, though its news is still on the way. */
    if (n->end.host->status->end.state == END_RUNNING && !n->is_gone)
        session_sync(&n->session);
    patchbay_finish(&n->end.patchbay, n->end.port_count, now_s());
    pipewire_graph_close(&n->graph);
    if (n->filter)
        pw.filter_destroy(n->filter);
    timer_driver_close(&n->timer);
    driver_pointer_stop(&n->timestamps.pointer);
    session_close(&n->session);
    patchbay_free(&n->end.patchbay);
    free(n);
}

/* Works out the longest quantum that can come. The other end's card follows that, and not the
 * present one, so that it is not reopened whenever a program asks for a shorter quantum. */
static void follow_quantum(struct node *n)
{
    const struct registry *m = &n->session.registry;
    if (n->asked_frames != m->quantum_frames) { /* the user has changed clock.quantum */
        char quantum[32];
        n->asked_frames = m->quantum_frames;
        snprintf(quantum, sizeof quantum, "%u/%u", n->asked_frames, m->rate_hz);
        struct spa_dict_item items[] = {{PW_KEY_NODE_LATENCY, quantum}};
        pw.filter_update_properties(n->filter, NULL, DICT_OF(items));
    }
    double rate_hz = n->end.rate_hz ? n->end.rate_hz : m->rate_hz;
    double scale = m->rate_hz ? rate_hz / m->rate_hz : 1;
    n->timestamps.longest_frames =
        m->forced_frames ? m->forced_frames : (uint32_t)(n->asked_frames * fmax(scale, 1));
    if (rate_hz > 0)
        n->end.host->status->end.nominal_period_s = n->timestamps.longest_frames / rate_hz;
}

static void *open_end(struct backend_host *host, struct message *why, double *retry_s)
{
    struct node *n = realtime_allocate(sizeof *n);
    if (!n || !session_open(&n->session, host, why, retry_s)) {
        free(n);
        return NULL;
    }
    n->timestamps.session = &n->session;
    server_end_init(&n->end, host, &ops, &pipewire_graph_ops, &n->graph);
    n->end.if_silent = "does not run its graph; it is frozen, or its driver has stopped";
    pipewire_graph_open(&n->graph, &n->end, &n->session);
    realtime_lock_memory();
    return n;
}

/* Does the work that needs a running graph, and sets a note if something is amiss. */
static void poll_running(struct node *n, struct message *note)
{
    struct backend_host *host = n->end.host;
    if (n->end.audio_thread != n->realtime_thread)
        realtime_give(n->realtime_thread = n->end.audio_thread, PRIORITY);
    host->status->end.is_realtime = rtkit_ensure(&host->rtkit[0], n->realtime_thread);
    struct driver_facts driver = pipewire_timestamps_update(&n->timestamps);
    if (driver.has_pointer)
        rtkit_ensure(&host->rtkit[1], n->timestamps.pointer.thread_id);
    host->status->end.by_pointer = driver.kind != DRIVER_OTHER;
    if (note->text[0])
        return;
    if (pipewire_graph_lacks_device(&n->graph) && now_s() > n->device_opened_s + SESSION_MANAGER_S)
        message_set_end(
            note, host->config,
            "cannot offer the bridge to programs without a session manager, such as WirePlumber");
    else if (driver.is_usb && !driver.has_pointer)
        message_set_end(note, host->config,
                        "runs on a USB card whose pointer cannot be read, so the lock is slow and "
                        "the delay less steady; that needs /proc/asound");
}

/* Returns false, and says why, if the end cannot go on. */
static bool is_alive(struct node *n, struct message *why)
{
    const struct backend_host *host = n->end.host;
    const struct end_config *config = host->config;
    if (!session_dispatch(&n->session, why))
        return false;
    if (n->is_gone || n->graph.device.is_gone)
        return message_set_end(why, config, "has removed the bridge's node");
    if (config->scheme == SCHEME_JACK && config->server_kind == SERVER_EITHER && jackd_runs(config))
        return message_set_end(why, config, "has started, and takes PipeWire's place");
    if (!n->filter && host->command->port_count && !make_filter(n, why))
        return message_set_end(why, config, "did not take the node; see PipeWire's log");
    return true;
}

/* With no ports there is no node, and the end only tells that the server runs. */
static enum end_state poll_end(void *handle, struct message *why)
{
    struct node *n = handle;
    if (!is_alive(n, why))
        return END_LOST;
    if (!n->filter)
        return END_RUNNING;
    if (pipewire_graph_update_device(&n->graph))
        n->device_opened_s = now_s();
    follow_quantum(n);
    enum end_state state = server_end_poll(&n->end, why);
    if (pipewire_graph_lacks_device(&n->graph))
        n->end.host->status->end.ready_ports = 0;
    if (state == END_RUNNING)
        poll_running(n, why);
    return state;
}

/* Writes PipeWire's line for `vernierctl devices`. */
static void describe(struct backend_host *host, int fd)
{
    struct session session = {0};
    struct message why;
    if (session_open(&session, host, &why, &(double){0}))
        dprintf(fd, "PipeWire, %u Hz, period %u", session.registry.rate_hz,
                session.registry.quantum_frames);
    else if (host->status->end.open_error != OPEN_ERROR_ABSENT)
        dprintf(fd, "%s", why.text);
}

static void list(device_taker *take, void *context)
{
    list_server(&(struct end_config){.kind = END_SERVER, .scheme = SCHEME_PIPEWIRE}, describe, take,
                context);
}

const struct backend pipewire_backend = {
    .open = open_end, .poll = poll_end, .close = close_end, .list = list};
