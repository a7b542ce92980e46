#include "backend/patchbay.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

/* Further events are dropped, which can only lead to a connection being forgotten. */
#define MAX_EVENTS 16384

void patchbay_init(struct patchbay *p)
{
    pthread_mutex_init(&p->lock, NULL);
    p->all->feeds_others = p->side == TO;
    p->all->span = 0;
    p->needs_list = true;
}

void patchbay_queue(struct patchbay *p, const struct graph_event *event)
{
    pthread_mutex_lock(&p->lock);
    struct graph_event *events = p->event_count < MAX_EVENTS
                                     ? realloc(p->events, (p->event_count + 1) * sizeof *events)
                                     : NULL;
    if (events) {
        events[p->event_count++] = *event;
        p->events = events;
    }
    pthread_mutex_unlock(&p->lock);
    p->graph_changed = true;
}

static void take_events(struct patchbay *p)
{
    pthread_mutex_lock(&p->lock);
    for (size_t i = 0; i < p->event_count; i++)
        connections_note(p->all, &p->events[i]);
    free(p->events);
    p->events = NULL;
    p->event_count = 0;
    pthread_mutex_unlock(&p->lock);
}

void patchbay_port_added(struct patchbay *p, double now_s)
{
    p->all->ports_added_s = now_s;
    p->needs_list = true;
}

void patchbay_port_removed(struct patchbay *p, unsigned channel)
{
    take_events(p);
    connections_drop_channel(p->all, channel);
}

/* Returns why a port that the config names cannot be connected, or NULL if no reason is known. */
static const char *trouble_with(struct patchbay *p, unsigned channel, const struct port_view *port)
{
    const struct connection_record *r = connections_find(p->all, channel, port->name);
    if (port->is_output != (p->side == FROM))
        return p->side == FROM ? "is an input; from_ports takes outputs, such as system:capture_1"
                               : "is an output; to_ports takes inputs, such as system:playback_1";
    if (!port->is_audio)
        return "is not an audio port";
    if (port->is_connected || !r || r->requests < 2)
        return NULL;
    return p->was_refused ? "refused the connection" : p->ops->if_ignored;
}

/* Appends the list's configured connections to `resolved`, under their ports' proper names. A name
 * such as system:playback_1 may stand for another port from one moment to the next. */
static void resolve_configured(struct patchbay *p, const struct connection_list *list,
                               unsigned port_count, struct connection_list *resolved)
{
    for (size_t i = 0; i < list->count; i++) {
        struct connection c = list->items[i];
        struct port_view port;
        if (c.origin != BY_CONFIG || c.channel >= port_count)
            continue;
        bool is_there = p->ops->look(p->graph, c.channel, c.port, &port);
        struct patchbay_channel *channel = &p->channels[c.channel];
        if (!channel->trouble) {
            channel->trouble = is_there ? trouble_with(p, c.channel, &port)
                                        : "is not there; it will be connected when it appears";
            text_copy(channel->trouble_port, sizeof channel->trouble_port, c.port);
        }
        if (is_there)
            text_copy(c.port, sizeof c.port, port.name);
        connection_list_add(resolved, &c);
    }
}

static struct port_observation observe(struct patchbay *p, struct connection_record *r)
{
    const struct connection *c = &r->connection;
    struct port_view port;
    if (!p->ops->look(p->graph, c->channel, c->port, &port) || !port.is_audio ||
        port.is_output != (p->side == FROM))
        return (struct port_observation){.is_there = false};
    if (c->origin == BY_HAND && strcmp(port.name, c->port) != 0) {
        connection_rename(p->all, r, port.name);
        p->graph_changed = true;
    }
    struct port_observation seen = {.is_there = true,
                                    .is_connected = port.is_connected,
                                    .is_hardware = port.is_hardware,
                                    .has_others = port.connections > port.is_connected};

    /* A card's port does not tell which program connected it, or whether that still runs. So such a
     * connection is restored only during this run of the daemon. */
    if (connection_needs_owner(r))
        seen.owner = p->ops->owner(p->graph, c->port);
    if (seen.owner && port.is_hardware)
        seen.owner = (seen.owner ^ p->daemon_run) | 1;
    return seen;
}

/* A search through the graph for one of the daemon's own clients. */
struct search {
    struct patchbay *patchbay;
    const struct worker_command *command;
    uint32_t visited[64]; /* hashes of clients' names */
    size_t visited_count;
    bool has_found;
};

static void search_from(void *context, const char *port, bool is_hardware)
{
    struct search *s = context;
    uint32_t client = port_client_hash(port);
    for (size_t i = 0; i < COUNT(s->command->own_clients); i++)
        s->has_found |= s->command->own_clients[i] == client;
    for (size_t i = 0; i < s->visited_count; i++)
        if (s->visited[i] == client)
            return;
    if (s->has_found || is_hardware || s->visited_count == COUNT(s->visited))
        return;
    s->visited[s->visited_count++] = client;
    s->patchbay->ops->visit_beyond(s->patchbay->graph, port, search_from, s);
}

/* Notes what a connection, which exists or was just asked for, means for its channel. */
static void note_path(struct patchbay *p, const struct worker_command *command,
                      const struct connection *c, bool is_hardware)
{
    struct patchbay_channel *channel = &p->channels[c->channel];
    struct search search = {.patchbay = p, .command = command};
    if (command->own_clients[0])
        search_from(&search, c->port, is_hardware);
    channel->has_own_path |= search.has_found;
    channel->has_other_path |= !search.has_found;
    channel->has_hardware |= is_hardware && !search.has_found;
    channel->has_programs |= !is_hardware;
}

/* Steps every record. With no command, it makes no requests. */
static void step_all(struct patchbay *p, const struct worker_command *command, unsigned port_count,
                     double now_s)
{
    p->due_s = INFINITY;
    for (struct connection_record *r = p->all->records; r < p->all->records + p->all->span; r++) {
        if (!r->state || r->connection.channel >= port_count)
            continue;
        struct port_observation seen = observe(p, r);
        enum connection_action action = connection_step(p->all, r, seen, now_s);
        if (!command)
            continue;
        if (action)
            p->was_refused =
                !p->ops->request(p->graph, r->connection.channel, r->connection.port, action);
        if (r->state == CONNECTION_AWAITED || r->state == CONNECTION_CUT)
            p->due_s = fmin(p->due_s, r->due_s);
        if (r->state && (seen.is_connected || action == ACTION_CONNECT))
            note_path(p, command, &r->connection, seen.is_hardware);
    }
}

double patchbay_update(struct patchbay *p, const struct worker_command *command,
                       const struct connection_list *list, unsigned port_count, double now_s)
{
    bool has_new_list = p->needs_list || p->serial != command->serial;
    bool has_changed = atomic_exchange(&p->graph_changed, false);
    take_events(p);
    if (p->growth_resets != command->growth_resets)
        connections_retry(p->all);
    if (has_new_list)
        connections_restore(p->all, list, command->changes_seen);
    p->needs_list = false;
    p->serial = command->serial;
    p->growth_resets = command->growth_resets;

    if (has_new_list || has_changed || now_s >= p->due_s) {
        struct connection_list configured = {0};
        memset(p->channels, 0, port_count * sizeof *p->channels);
        resolve_configured(p, list, port_count, &configured);
        resolve_configured(p, &p->implied, port_count, &configured);
        connections_configure(p->all, &configured);
        connection_list_free(&configured);
        step_all(p, command, port_count, now_s);
    }
    return p->graph_changed ? now_s : p->due_s;
}

void patchbay_finish(struct patchbay *p, unsigned port_count, double now_s)
{
    take_events(p);
    step_all(p, NULL, port_count, now_s);
    take_events(p);
    connections_end(p->all);
}

void patchbay_free(struct patchbay *p)
{
    free(p->events);
    connection_list_free(&p->implied);
    pthread_mutex_destroy(&p->lock);
}
