/* PipeWire shows who made a link. One that names its client goes when that client does, and so
 * is a program's or a session manager's. pw-link and the patchbays make links that outlast them. */
#include "backend/pipewire/graph.h"

#include <stdlib.h>

#include "common/now.h"

struct request {
    struct spa_list link;
    struct pw_proxy *proxy;
    struct spa_hook listener;
};

static bool is_sink(const struct pipewire_graph *g)
{
    return g->session->host->side == TO;
}

static const struct object *own_port(const struct pipewire_graph *g, unsigned channel)
{
    const struct object *port;
    EACH_OBJECT (port, &g->session->registry)
        if (port->kind == OBJECT_PORT && port->node == g->node &&
            server_port_channel(object_text(port, PW_KEY_PORT_NAME)) == channel)
            return port;
    return NULL;
}

/* Finds another node's port. A name that begins with a colon is one of the desktop device's. */
static const struct object *find(const struct pipewire_graph *g, const char *name)
{
    const struct registry *m = &g->session->registry;
    return *name == ':' ? desktop_device_port(&g->device, m, name, !is_sink(g))
                        : names_find(m, name, &g->system);
}

/* Writes the name under which the patchbay knows a port. */
static void print(const struct pipewire_graph *g, const struct object *port, char *name)
{
    if (g->device.node && port->node == g->device.node && port->is_output != is_sink(g))
        snprintf(name, FULL_PORT_BYTES, ":%s", object_text(port, PW_KEY_AUDIO_CHANNEL));
    else
        names_print(&g->session->registry, port, name, FULL_PORT_BYTES);
}

/* Returns the link between the port and our channel, or NULL, and counts all of the port's
 * links. */
static const struct object *links_of(const struct pipewire_graph *g, const struct object *port,
                                     unsigned channel, unsigned *count)
{
    const struct object *own = own_port(g, channel), *link, *found = NULL;
    *count = 0;
    EACH_OBJECT (link, &g->session->registry) {
        if (link->kind != OBJECT_LINK || link->ports[port->is_output] != port->id)
            continue;
        ++*count;
        found = own && link->ports[!port->is_output] == own->id ? link : found;
    }
    return found;
}

static bool look(void *graph, unsigned channel, const char *name, struct port_view *view)
{
    const struct pipewire_graph *g = graph;
    const struct object *port = find(g, name);
    if (!port)
        return false;
    const struct object *node = registry_find(&g->session->registry, port->node);
    print(g, port, view->name);
    view->is_output = port->is_output;
    view->is_audio = strstr(object_text(port, PW_KEY_FORMAT_DSP), "audio");
    view->is_hardware = strcmp(object_text(port, PW_KEY_PORT_PHYSICAL), "true") == 0 ||
                        (!port->is_output && node && node->proxy);
    view->is_connected = links_of(g, port, channel, &view->connections);
    return true;
}

static void end_request(void *context)
{
    struct request *r = context;
    spa_list_remove(&r->link);
    spa_hook_remove(&r->listener);
    pw.proxy_destroy(r->proxy);
    free(r);
}

/* The server answers later, so a request fails only if it cannot be sent. */
static bool request(void *graph, unsigned channel, const char *name, enum connection_action action)
{
    static const struct pw_proxy_events events = {PW_VERSION_PROXY_EVENTS, .removed = end_request};
    struct pipewire_graph *g = graph;
    const struct object *own = own_port(g, channel), *other = find(g, name);
    const struct object *link = other ? links_of(g, other, channel, &(unsigned){0}) : NULL;
    if (action == ACTION_DISCONNECT && link)
        pw_registry_destroy(g->session->registry.proxy, link->id);
    struct request *r = action == ACTION_CONNECT && own && other ? calloc(1, sizeof *r) : NULL;
    if (!r)
        return true;
    char ids[2][16];
    snprintf(ids[is_sink(g)], sizeof ids[0], "%u", own->id);
    snprintf(ids[!is_sink(g)], sizeof ids[0], "%u", other->id);
    struct spa_dict_item items[] = {{PW_KEY_LINK_INPUT_PORT, ids[0]},
                                    {PW_KEY_LINK_OUTPUT_PORT, ids[1]}};
    r->proxy = pw_core_create_object(g->session->core, "link-factory", PW_TYPE_INTERFACE_Link,
                                     PW_VERSION_LINK, DICT_OF(items), 0);
    if (!r->proxy) {
        free(r);
        return false;
    }
    spa_list_append(&g->requests, &r->link);
    pw.proxy_add_listener(r->proxy, &r->listener, &events, r);
    return true;
}

/* A node's serial number is never used again while the server runs. */
static uint32_t owner(void *graph, const char *name)
{
    const struct pipewire_graph *g = graph;
    const struct object *port = find(g, name);
    const char *serial = object_text(port ? registry_find(&g->session->registry, port->node) : NULL,
                                     PW_KEY_OBJECT_SERIAL);
    return *serial ? text_hash_on(g->session->server_run, serial, strlen(serial)) | 1 : 0;
}

static void visit_beyond(void *graph, const char *name, port_visitor *visit, void *context)
{
    const struct pipewire_graph *g = graph;
    const struct registry *m = &g->session->registry;
    const struct object *start = find(g, name), *link;
    EACH_OBJECT (link, m) {
        const struct object *near =
            start && link->kind == OBJECT_LINK ? registry_find(m, link->ports[is_sink(g)]) : NULL;
        const struct object *far =
            near && near->node == start->node ? registry_find(m, link->ports[!is_sink(g)]) : NULL;
        char far_name[FULL_PORT_BYTES];
        if (far) {
            names_print(m, far, far_name, sizeof far_name);
            visit(context, far_name, strcmp(object_text(far, PW_KEY_PORT_PHYSICAL), "true") == 0);
        }
    }
}

const struct graph_ops pipewire_graph_ops = {
    .look = look,
    .request = request,
    .owner = owner,
    .visit_beyond = visit_beyond,
    .if_ignored = "is not connected: PipeWire made no link",
};

/* Turns a change in the registry into an event for the patchbay. */
static void on_change(void *context, const struct object *object, bool came)
{
    struct pipewire_graph *g = context;
    const struct registry *m = &g->session->registry;
    struct graph_event event = {.kind = came ? GRAPH_PORT_ADDED : GRAPH_PORT_REMOVED,
                                .at_s = now_s()};
    const struct object *port = object && object->kind == OBJECT_PORT ? object : NULL;
    const struct object *own =
        object && object->kind == OBJECT_LINK ? registry_find(m, object->ports[is_sink(g)]) : NULL;
    if (own && own->node == g->node) {
        port = registry_find(m, object->ports[!is_sink(g)]);
        event.kind = came ? GRAPH_CONNECTED : GRAPH_DISCONNECTED;
        event.connection.channel = server_port_channel(object_text(own, PW_KEY_PORT_NAME));
        event.connection.origin =
            came && *object_text(object, PW_KEY_CLIENT_ID) ? BY_PROGRAM : BY_UNKNOWN;
    }
    if (port) {
        print(g, port, event.connection.port);
        patchbay_queue(&g->end->patchbay, &event);
    }
    g->end->patchbay.graph_changed = true;
}

void pipewire_graph_open(struct pipewire_graph *g, struct server_end *end, struct session *s)
{
    g->end = end;
    g->session = s;
    spa_list_init(&g->requests);
    s->registry.on_change = on_change;
    s->registry.context = g;
}

static bool would_feed_back(const struct worker_command *command, const char *node)
{
    for (size_t i = 0; i < COUNT(command->feedback_devices); i++)
        if (command->feedback_devices[i] == text_hash(node))
            return true;
    return false;
}

/* `system:` follows a default device, unless that would close a loop.
 * It then stays where it was. */
static void follow_default(const struct worker_command *command, const char *node, char system[256])
{
    if (!would_feed_back(command, node))
        text_copy(system, 256, node);
    else if (would_feed_back(command, system))
        system[0] = '\0';
}

bool pipewire_graph_update_device(struct pipewire_graph *g)
{
    const struct worker_command *command = g->session->host->command;
    const struct desktop_spec *wanted = &command->desktop, *has = &g->device.spec;
    bool is_new = wanted->channels != has->channels ||
                  (wanted->channels && (wanted->has_alsa_order != has->has_alsa_order ||
                                        wanted->has_usb_order != has->has_usb_order ||
                                        strcmp(wanted->name, has->name) != 0));
    if (is_new) {
        desktop_device_close(&g->device);
        desktop_device_open(&g->device, g->session, wanted);
    }
    desktop_device_update_volume(&g->device, g->session);
    follow_default(command, g->session->registry.default_sink, g->system.sink);
    follow_default(command, g->session->registry.default_source, g->system.source);
    struct connection_list *implied = &g->end->patchbay.implied;
    implied->count = 0;
    for (unsigned c = 0; c < g->device.count; c++) {
        struct connection link = {.origin = BY_CONFIG, .channel = c};
        text_copy(link.port, sizeof link.port, g->device.names[c]);
        if (command->ports[c].is_on_desktop)
            connection_list_add(implied, &link);
    }
    return is_new;
}

bool pipewire_graph_lacks_device(const struct pipewire_graph *g)
{
    for (unsigned c = 0; c < g->end->port_count; c++)
        if (g->end->patchbay.channels[c].trouble &&
            g->end->patchbay.channels[c].trouble_port[0] == ':')
            return true;
    return false;
}

void pipewire_graph_close(struct pipewire_graph *g)
{
    struct request *r, *next;
    g->session->registry.on_change = NULL;
    spa_list_for_each_safe (r, next, &g->requests, link)
        end_request(r);
    desktop_device_close(&g->device);
}
