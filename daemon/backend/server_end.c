#include "backend/server_end.h"

#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/wait.h>

#include "common/now.h"

/* A cycle that has not ended after this long never will: its thread was cancelled,
 * or is stopped. */
#define MAX_CYCLE_S 1

#define LISTING_TIMEOUT_S 2

void server_end_init(struct server_end *s, struct backend_host *host, const struct server_ops *ops,
                     const struct graph_ops *graph_ops, void *graph)
{
    s->host = host;
    s->ops = ops;
    s->patchbay.ops = graph_ops;
    s->patchbay.graph = graph;
    s->patchbay.all = host->connections;
    s->patchbay.side = host->side;
    s->patchbay.daemon_run = (uint32_t)getppid() << 1;
    patchbay_init(&s->patchbay);
}

REALTIME static void run_cycle(struct server_end *s, float *const *buffers, unsigned channels,
                               bool is_first)
{
    bool had_xrun = false;
    struct cycle cycle = s->ops->describe_cycle(s, is_first, &had_xrun);
    if (cycle.discontinuity) /* the server may have given us a new thread */
        s->audio_thread = gettid();
    if (had_xrun)
        s->xruns++;
    s->host->process(s->host, buffers, channels, &cycle);
}

REALTIME void server_end_process(struct server_end *s, uint32_t rate_hz, uint32_t frames)
{
    float *buffers[MAX_CHANNELS];
    s->half_cycles++;
    unsigned channels = s->port_count;
    for (unsigned c = 0; c < channels; c++) {
        void *port = s->ports[c];
        buffers[c] = port ? s->ops->get_buffer(port, frames) : NULL;
    }
    atomic_store_explicit(&s->rate_hz, rate_hz, memory_order_relaxed);
    atomic_store_explicit(&s->period_frames, frames, memory_order_relaxed);

    unsigned first_cycle = s->ops->settling_cycles + 1;
    if (!channels || !s->is_wired || s->is_freewheeling || s->host->is_suspended ||
        !format_is_usable(rate_hz, frames))
        s->steady_cycles = 0;
    else if (s->steady_cycles <= first_cycle)
        s->steady_cycles++;
    if (s->steady_cycles >= first_cycle) {
        run_cycle(s, buffers, channels, s->steady_cycles == first_cycle);
    } else if (s->host->side == TO) {
        for (unsigned c = 0; c < channels; c++)
            if (buffers[c])
                memset(buffers[c], 0, frames * sizeof(float));
    }
    atomic_store_explicit(&s->half_cycles, s->half_cycles + 1, memory_order_release);
}

/* Hides the port from the audio thread, waits for a cycle that may still be using it, and removes
 * it. */
static void remove_port(struct server_end *s, unsigned channel)
{
    void *port = atomic_exchange(&s->ports[channel], NULL);
    uint32_t half_cycles = s->half_cycles;
    for (double until_s = now_s() + MAX_CYCLE_S;
         half_cycles % 2 && s->half_cycles == half_cycles && now_s() < until_s;)
        sleep_s(100e-6);
    patchbay_port_removed(&s->patchbay, channel);
    s->latency_frames[channel][0] = s->latency_frames[channel][1] = 0;
    s->ops->remove_port(s, port);
}

/* A port that was made physical for its twin stays so while the twin is away. */
static bool must_be_physical(struct server_end *s, unsigned channel)
{
    const struct worker_command *command = s->host->command;
    const struct port_spec *spec = &command->ports[channel];
    struct port_view twin;
    if (spec->is_physical || !spec->twin)
        return spec->is_physical;
    if (s->ports[channel] && s->is_physical[channel])
        return true;
    return s->patchbay.ops->look(s->patchbay.graph, channel, command->twin_ports[spec->twin - 1],
                                 &twin) &&
           twin.is_hardware;
}

bool server_end_update_ports(struct server_end *s, struct message *why)
{
    const struct backend_host *host = s->host;
    unsigned wanted = host->command->port_count;
    while (s->port_count > wanted && !host->is_fading_out) {
        unsigned channel = --s->port_count;
        if (s->ports[channel])
            remove_port(s, channel);
    }
    for (unsigned c = 0; c < wanted; c++) {
        bool is_physical = must_be_physical(s, c);
        uint32_t generation = host->command->ports[c].generation;
        if (s->ports[c] && !host->is_fading_out &&
            (s->generations[c] != generation || s->is_physical[c] != is_physical))
            remove_port(s, c);
        if (s->ports[c])
            continue;
        char name[FULL_PORT_BYTES];
        end_config_port(host->config, host->side, c, name, sizeof name);
        s->ports[c] = s->ops->add_port(s, strrchr(name, ':') + 1, is_physical);
        if (!s->ports[c])
            return message_set_end(
                why, host->config,
                "will not give the client %u ports; raise its limit, with --port-max for jackd",
                wanted);
        s->generations[c] = generation;
        s->is_physical[c] = is_physical;
        if (c >= s->port_count)
            s->port_count = c + 1;
        patchbay_port_added(&s->patchbay, now_s());
    }
    return true;
}

void server_end_update_connections(struct server_end *s)
{
    struct backend_host *host = s->host;
    double due_s =
        patchbay_update(&s->patchbay, host->command, host->connection_list, s->port_count, now_s());
    host->deadline_s = fmin(host->deadline_s, due_s);
}

/* Reports what a link's ports are connected to. If a port is also fed by one of the daemon's own
 * bridges, its least latency is taken to be that of its other connections. */
static void observe_link(struct server_end *s, size_t index)
{
    const struct link_command *link = &s->host->command->links[index];
    struct link_status *status = &s->host->status->links[index];
    double min_s = INFINITY, max_s = 0, device_s = 0;
    bool has_programs = false;
    status->has_hardware = false;
    status->note.text[0] = '\0';
    for (unsigned c = 0; c < link->channels; c++) {
        const struct patchbay_channel *channel = &s->patchbay.channels[link->map[c]];
        void *port = s->ports[link->map[c]];
        double range_s[2];
        if (port && channel->trouble && channel->trouble_port[0] != ':' && !status->note.text[0])
            message_set(&status->note, "port \"%s\" %s", channel->trouble_port, channel->trouble);
        if (!port || !(channel->has_own_path || channel->has_other_path))
            continue;
        s->ops->get_latency(s, port, range_s);
        min_s = fmin(min_s, range_s[0]);
        max_s = fmax(max_s, range_s[1]);
        if (channel->has_other_path)
            device_s = fmax(device_s, range_s[channel->has_own_path ? 0 : 1]);
        status->has_hardware |= channel->has_hardware;
        has_programs |= channel->has_programs;
    }
    status->external_latency_s[0] = fmin(min_s, max_s);
    status->external_latency_s[1] = max_s;
    status->device_latency_s = device_s;
    status->behind_clients = s->host->side == FROM && has_programs;
}

/* Each port reports the range of latencies of all the links that use it. */
static void update_port_latencies(struct server_end *s)
{
    const struct worker_command *command = s->host->command;
    uint32_t frames[MAX_CHANNELS][2] = {{0}};
    for (const struct link_command *link = command->links;
         link < command->links + command->link_count; link++) {
        uint32_t min_frames = (uint32_t)lround(link->port_latency_s[0] * s->rate_hz);
        uint32_t max_frames = (uint32_t)lround(link->port_latency_s[1] * s->rate_hz);
        for (unsigned c = 0; c < link->channels; c++) {
            uint32_t *range = frames[link->map[c]];
            range[0] = range[1] && range[0] < min_frames ? range[0] : min_frames;
            range[1] = range[1] > max_frames ? range[1] : max_frames;
        }
    }
    bool has_changed = false;
    for (unsigned c = 0; c < s->port_count; c++)
        for (size_t i = 0; i < 2; i++)
            has_changed |= atomic_exchange(&s->latency_frames[c][i], frames[c][i]) != frames[c][i];
    if (has_changed)
        s->ops->publish_latency(s);
}

enum end_state server_end_poll(struct server_end *s, struct message *why)
{
    struct backend_host *host = s->host;
    struct server_observation seen = {
        .cycles = s->half_cycles,
        .rate_hz = s->rate_hz,
        .period_frames = s->period_frames,
        .is_freewheeling = s->is_freewheeling,
        .if_silent = s->if_silent,
    };
    struct server_result result = server_judge(&s->watchdog, host->config, seen, why, now_s());
    host->deadline_s = fmin(host->deadline_s, result.deadline_s);
    host->status->end.server_xruns = s->xruns;
    if (!result.graph_is_usable)
        return result.state;

    server_end_update_ports(s, why); /* the ports that there are go on working */
    server_end_update_connections(s);
    s->is_wired = true;
    host->status->end.ready_ports = s->port_count;
    if (result.state == END_RUNNING) {
        for (size_t i = 0; i < host->command->link_count; i++)
            observe_link(s, i);
        update_port_latencies(s);
    }
    return result.state;
}

unsigned server_port_channel(const char *name)
{
    const char *number = strrchr(name, '_');
    return number ? (unsigned)(strtoul(number + 1, NULL, 10) - 1) % MAX_CHANNELS : 0;
}

void list_server(const struct end_config *end, void (*describe)(struct backend_host *host, int fd),
                 device_taker *take, void *context)
{
    struct device device = {.captures = true, .plays = true};
    int ends[2], status = 0;
    if (pipe(ends))
        return;
    pid_t child = fork();
    if (child == 0) {
        static struct worker_status unused;
        struct end_spec spec = {.side = TO, .config = *end};
        snprintf(spec.config.client_name, CLIENT_NAME_BYTES, "vernierctl-%d", (int)getpid());
        alarm(LISTING_TIMEOUT_S);
        describe(
            &(struct backend_host){
                .spec = &spec, .config = &spec.config, .side = TO, .status = &unused},
            ends[1]);
        _exit(0);
    }
    close(ends[1]);
    ssize_t got = read(ends[0], device.description, sizeof device.description - 1);
    close(ends[0]);
    if (child > 0)
        waitpid(child, &status, 0);
    if (got <= 0 && WIFSIGNALED(status) && WTERMSIG(status) == SIGALRM)
        text_copy(device.description, sizeof device.description, "a server that is not answering");
    end_config_address(end, device.address);
    if (device.description[0])
        take(context, &device);
}
