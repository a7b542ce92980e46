/* A fake worker. It opens its end in the fake world, and reports as a real one does. It keeps its
 * connections with the real patchbay. Unlike a real worker it tries to open only when the
 * supervisor gives it cause, so a missing retry shows as a bridge that never comes back. */
#include "daemon/world.h"
#include "supervisor/hotplug.h"
#include "support/testing.h"

/* A real worker wakes every 0.25 s. This one says that it will not, which keeps the runs short. */
#define ASLEEP_S 1e6

static struct connections records[MAX_FAKE_WORKERS];

static enum port_index port_named(const char *name)
{
    enum port_index port = 0;
    while (port < PORTS && strcmp(port_names[port], name) != 0)
        port++;
    return port;
}

static bool look(void *graph, unsigned channel, const char *name, struct port_view *view)
{
    const struct fake_worker *w = graph;
    enum port_index port = port_named(name);
    if (port == PORTS || (port == RECORDER && !w->server->recorder))
        return false;
    *view = (struct port_view){.is_output = port <= CAPTURE_2,
                               .is_audio = true,
                               .is_hardware = port != RECORDER,
                               .is_connected = w->is_connected[channel][port],
                               .connections = w->is_connected[channel][port]};
    text_copy(view->name, sizeof view->name, name);
    return true;
}

void worker_connect(struct fake_worker *w, unsigned channel, enum port_index port, bool connects,
                    enum connection_origin by)
{
    struct graph_event event = {connects ? GRAPH_CONNECTED : GRAPH_DISCONNECTED,
                                world.now_s,
                                {.origin = by, .channel = channel}};
    text_copy(event.connection.port, FULL_PORT_BYTES, port_names[port]);
    if (w->is_connected[channel][port] != connects)
        patchbay_queue(&w->patchbay, &event);
    w->is_connected[channel][port] = connects;
}

static bool request(void *graph, unsigned channel, const char *name, enum connection_action action)
{
    worker_connect(graph, channel, port_named(name), action == ACTION_CONNECT, BY_UNKNOWN);
    return true;
}

static uint32_t owner(void *graph, const char *name)
{
    return port_named(name) == RECORDER ? ((struct fake_worker *)graph)->server->recorder : 1;
}

static void visit_beyond(void *graph, const char *name, port_visitor *visit, void *context)
{
    (void)graph, (void)name, (void)visit, (void)context; /* the recorder feeds nothing */
}

static const struct graph_ops graph_ops = {look, request, owner, visit_beyond, "ignores requests"};

void worker_start(struct fake_worker *w)
{
    struct connections *all = &records[w - workers];
    w->is_hung = w->has_command = false;
    w->exit_at_s = INFINITY;
    w->must_try = true;
    w->command.link_count = w->port_count = 0;
    w->memory->due_s = ASLEEP_S;
    memset(&w->status, 0, offsetof(struct worker_status, links));
    memset(&w->sent, 0, offsetof(struct worker_status, links));
    memset(w->is_connected, 0, sizeof w->is_connected);
    memset(all->arrivals, 0, sizeof all->arrivals);
    all->changes_made = all->changes_sent = 0;
    memset(&w->patchbay, 0, offsetof(struct patchbay, channels));
    w->patchbay.ops = &graph_ops;
    w->patchbay.graph = w;
    w->patchbay.all = all;
    w->patchbay.side = w->spec.side;
    w->patchbay.events = NULL;
    w->patchbay.event_count = 0;
    patchbay_init(&w->patchbay);
}

static void detach_links(struct fake_worker *w, const struct worker_command *next)
{
    for (size_t i = 0; i < w->command.link_count; i++) {
        bool stays = false;
        for (size_t k = 0; next && k < next->link_count; k++)
            stays |= next->links[k].id == w->command.links[i].id;
        w->links[i]->users--;
        if (w->spec.side == FROM && !stays)
            w->links[i]->fed_since_s = INFINITY;
    }
}

void worker_take_command(struct fake_worker *w, const struct worker_command *command,
                         const int *link_fds, const struct connection_list *list)
{
    detach_links(w, command);
    for (size_t i = 0; i < command->link_count; i++) {
        w->links[i] = &world.links[link_fds[i]];
        w->links[i]->users++;
    }
    w->must_try |=
        command->retries != w->command.retries || command->is_suspended != w->command.is_suspended;
    if (command->growth_resets != w->command.growth_resets)
        w->status.end.buffer_growth_s = 0;
    memcpy(&w->command, command, worker_command_bytes(command));
    w->list.count = 0;
    for (size_t i = 0; i < list->count; i++)
        require(connection_list_add(&w->list, &list->items[i]));
    w->has_command = true;
}

static void close_end(struct fake_worker *w)
{
    world.events |= w->card ? HOTPLUG_CLOSED : 0;
    w->card = NULL;
    w->server = NULL;
    for (size_t i = 0; i < w->command.link_count && w->spec.side == FROM; i++)
        w->links[i]->fed_since_s = INFINITY;
}

void worker_end(struct fake_worker *w, const char *how)
{
    if (w->how)
        return;
    close_end(w);
    detach_links(w, NULL);
    connection_list_free(&w->list);
    patchbay_free(&w->patchbay);
    w->how = how;
    world.needs_turn = true;
}

static void refuse(struct fake_worker *w, enum open_error error, const char *text)
{
    w->status.end.open_error = error;
    message_set_end(&w->status.end.text, &w->spec.config, "%s", text);
}

static void open_card(struct fake_worker *w)
{
    struct end_status *status = &w->status.end;
    struct fake_card *card = world_card(&w->spec.config);
    status->lookup = (struct device_lookup){0};
    if (!card) {
        refuse(w, OPEN_ERROR_ABSENT, "is not there");
        return;
    }
    status->lookup = (struct device_lookup){
        .has_card = true, .card = card->card.number, .subdevice = -1, .is_direct = true};
    bool is_busy = card->is_busy;
    EACH_WORKER(other)
    is_busy |= other->card == card && other->spec.side == w->spec.side;
    if (w->command.is_suspended)
        return;
    if (is_busy) {
        refuse(w, OPEN_ERROR_BUSY, "is busy");
        return;
    }
    status->caps = (struct device_caps){.channels = card->channels,
                                        .channels_at_any_rate = card->channels,
                                        .own_channels = card->channels,
                                        .has_usb_order = card->has_usb_order,
                                        .rates_hz = {44100, 48000},
                                        .formats = 1 << FORMAT_S32};
    if (w->spec.demand == DEMAND_EXACT && w->spec.channels_needed > card->channels) {
        refuse(w, OPEN_ERROR_OTHER, "has too few channels");
        return;
    }
    status->open_channels = (unsigned)min_size(w->spec.channels_wanted, card->channels);
    status->format = FORMAT_S32;
    w->card = card;
}

/* A server refuses a second client of the same name, and the daemon must never ask for one. */
static void open_server(struct fake_worker *w)
{
    struct fake_server *server = &world.servers[strcmp(w->spec.config.address, "b") == 0];
    if (!server->runs) {
        refuse(w, OPEN_ERROR_ABSENT, "is not running");
        return;
    }
    EACH_WORKER(other)
    require(other->server != server ||
            strcmp(other->spec.config.client_name, w->spec.config.client_name) != 0);
    w->server = server;
}

static double update_ports(struct fake_worker *w)
{
    const struct worker_command *command = &w->command;
    require(command->port_count <= FAKE_CHANNELS);
    for (unsigned c = 0; c < FAKE_CHANNELS; c++) {
        bool exists = c < w->port_count, is_wanted = c < command->port_count;
        bool stays = exists && is_wanted && w->generations[c] == command->ports[c].generation;
        if (exists && !stays) {
            patchbay_port_removed(&w->patchbay, c);
            memset(w->is_connected[c], 0, sizeof w->is_connected[c]);
        }
        if (is_wanted && !stays)
            patchbay_port_added(&w->patchbay, world.now_s);
        w->generations[c] = command->ports[c].generation;
    }
    w->status.end.ready_ports = w->port_count = command->port_count;
    return patchbay_update(&w->patchbay, command, &w->list, w->port_count, world.now_s);
}

/* Returns a deadline. */
static double report_sink(const struct fake_worker *w, size_t index, struct link_status *status)
{
    const struct link_settings *settings = &w->command.links[index].settings;
    struct fake_link *link = w->links[index];
    const struct bridge *b = NULL;
    if (link->growth_resets != settings->growth_resets)
        link->growth_s = 0;
    link->growth_resets = settings->growth_resets;
    status->applied_serial = settings->serial;
    status->xruns = link->memory.report.underruns;
    status->growth_s = link->growth_s;
    status->lateness_s = link->growth_s / 2;
    for (size_t i = 0; i < supervisor.model.bridge_count; i++)
        b = supervisor.model.bridges[i]->link_id == status->id ? supervisor.model.bridges[i] : b;
    double locked_s = fmax(link->fed_since_s, w->running_since_s) + FAKE_LOCK_S;
    if (!b || isinf(locked_s))
        return INFINITY;

    const struct fake_worker *source = worker_of(b, FROM);
    double external_s = settings->counts_sink
                            ? status->device_latency_s + w->command.links[index].extra_latency_s
                            : 0;
    for (size_t i = 0; source && settings->counts_source && i < source->status.link_count; i++)
        if (source->status.links[i].id == status->id)
            external_s +=
                source->status.links[i].device_latency_s + b->config.end[FROM].extra_latency_s;
    status->state = world.now_s >= locked_s ? LINK_LOCKED : LINK_LOCKING;
    status->base_s = fake_base_s(w->status.end.period_frames);
    status->min_latency_s = status->base_s / 2;
    status->latency_s = fmax(status->base_s + link->growth_s,
                             fmax(settings->latency_s, settings->total_s - external_s));
    status->total_s = status->latency_s + external_s;
    return world.now_s < locked_s ? locked_s : INFINITY;
}

static double report_links(struct fake_worker *w, bool is_running)
{
    double deadline_s = INFINITY;
    w->running_since_s = is_running ? fmin(w->running_since_s, world.now_s) : INFINITY;
    w->status.link_count = w->command.link_count;
    for (size_t i = 0; i < w->command.link_count; i++) {
        struct link_status *status = &w->status.links[i];
        memset(status, 0, sizeof *status);
        status->id = w->command.links[i].id;
        status->has_hardware =
            w->server && w->patchbay.channels[w->command.links[i].map[0]].has_hardware;
        status->device_latency_s = w->card ? w->card->latency_s + w->status.end.buffer_growth_s
                                   : status->has_hardware ? w->server->card_latency_s
                                                          : 0;
        status->external_latency_s[0] = status->external_latency_s[1] = status->device_latency_s;
        if (w->spec.side == TO) {
            deadline_s = fmin(deadline_s, report_sink(w, i, status));
        } else {
            w->links[i]->fed_since_s =
                is_running ? fmin(w->links[i]->fed_since_s, world.now_s) : INFINITY;
            status->silent_since_s = is_running ? world.silent_since_s : 0;
        }
    }
    return deadline_s;
}

static void report_end(struct fake_worker *w)
{
    struct end_status *status = &w->status.end;
    status->state = w->card || w->server ? END_RUNNING : END_CLOSED;
    status->command_serial = w->command.serial;
    if (status->state == END_CLOSED)
        return;
    status->rate_hz = status->drift_rate_hz =
        w->spec.config.rate_hz ? w->spec.config.rate_hz : 48000;
    status->period_frames = w->card ? FAKE_CARD_PERIOD_FRAMES : w->server->period_frames;
    status->nominal_period_s = w->card ? 0 : w->server->period_frames / 48000.0;
    status->drift = w->card ? w->card->drift : w->server->drift;
    status->is_realtime = status->memory_is_locked = true;
}

double worker_step(struct fake_worker *w)
{
    struct end_status *status = &w->status.end;
    double deadline_s = w->exit_at_s;
    if (w->is_hung)
        return INFINITY;
    if (status->state == END_LOST)
        refuse(w, OPEN_ERROR_ABSENT, w->card ? "is not there" : "is not running");
    else if (world.now_s >= w->exit_at_s && w->server)
        patchbay_finish(&w->patchbay, w->port_count, world.now_s);
    if (status->state == END_LOST || world.now_s >= w->exit_at_s)
        worker_end(w, "exited with status 0");
    if (w->how || !w->has_command)
        return w->how ? INFINITY : deadline_s;

    if (w->card && w->command.is_suspended)
        close_end(w);
    if (!w->card && !w->server && w->must_try) {
        memset(&status->text, 0, sizeof status->text);
        status->open_error = OPEN_ERROR_OTHER;
        w->running_since_s = INFINITY;
        (w->spec.config.kind == END_ALSA ? open_card : open_server)(w);
    }
    w->must_try = false;
    if (w->server)
        deadline_s = fmin(deadline_s, update_ports(w));
    report_end(w);
    deadline_s =
        fmin(deadline_s, report_links(w, status->state == END_RUNNING && !w->command.is_suspended));
    world.needs_turn |= w->patchbay.all->changes_sent != w->patchbay.all->changes_made ||
                        memcmp(&w->status, &w->sent, worker_status_bytes(&w->status)) != 0;
    return deadline_s;
}
