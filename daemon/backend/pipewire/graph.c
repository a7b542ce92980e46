/* A link that names its client goes when that does, and so is a program's or a session manager's.
 * pw-link and the patchbays make links that outlast them. */
#include "backend/pipewire/graph.h"

#include <stdlib.h>

#include "backend/pipewire/names.h"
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
        if (port->kind == OBJECT_PORT && port->node == g->node && port->index == channel)
            return port;
    return NULL;
}

static const struct object *find(const struct pipewire_graph *g, const char *name)
{
    const struct registry *m = &g->session->registry;
    return *name == ':' ? desktop_device_port(&g->device, m, name, !is_sink(g))
                        : names_find(m, name, g->session->host->bridge->name);
}

static void print(const struct pipewire_graph *g, const struct object *port, char *name)
{
    if (g->device.node && port->node == g->device.node && port->is_output != is_sink(g))
        snprintf(name, PATCH_PORT_BYTES, ":%s", object_text(port, PW_KEY_AUDIO_CHANNEL));
    else
        names_print(&g->session->registry, port, name, PATCH_PORT_BYTES);
}

/* Counts all of the port's links, and returns the one to that channel, if any. */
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

static bool ask(void *graph, unsigned channel, const char *name, enum deed deed)
{
    static const struct pw_proxy_events events = {PW_VERSION_PROXY_EVENTS, .removed = end_request};
    struct pipewire_graph *g = graph;
    const struct object *own = own_port(g, channel), *other = find(g, name);
    const struct object *link = other ? links_of(g, other, channel, &(unsigned){0}) : NULL;
    if (deed == DEED_DISCONNECT && link)
        pw_registry_destroy(g->session->registry.proxy, link->id);
    struct request *r = deed == DEED_CONNECT && own && other ? calloc(1, sizeof *r) : NULL;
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

static void on_change(void *context, const struct object *object, bool came)
{
    struct pipewire_graph *g = context;
    const struct registry *m = &g->session->registry;
    struct graph_event event = {came ? GRAPH_PORT_CAME : GRAPH_PORT_LEFT, .at_s = now_s()};
    const struct object *port = object && object->kind == OBJECT_PORT ? object : NULL;
    const struct object *own =
        object && object->kind == OBJECT_LINK ? registry_find(m, object->ports[is_sink(g)]) : NULL;
    if (own && own->node == g->node) {
        port = registry_find(m, object->ports[!is_sink(g)]);
        event.kind = came ? GRAPH_JOINED : GRAPH_PARTED;
        event.patch.channel = own->index;
        event.maker =
            came && *object_text(object, PW_KEY_CLIENT_ID) ? MAKER_PROGRAM : MAKER_UNKNOWN;
    }
    if (port) {
        print(g, port, event.patch.port);
        wiring_post(&g->wiring, &event);
    }
    g->wiring.graph_changed = true;
}

void pipewire_graph_open(struct pipewire_graph *g, struct session *s, uint32_t node)
{
    static const struct graph_ops ops = {look, ask, "is not connected: PipeWire made no link"};
    g->session = s;
    g->node = node;
    spa_list_init(&g->requests);
    host_begin_wiring(s->host, &g->wiring, &ops, g);
    s->registry.on_change = on_change;
    s->registry.context = g;
    if (s->host->config->port_count)
        return;
    desktop_device_open(&g->device, s);
    g->wiring.ports = g->device.ports;
    g->wiring.port_count = g->device.count;
}

void pipewire_graph_close(struct pipewire_graph *g)
{
    struct request *r, *next;
    wiring_end(&g->wiring);
    g->session->registry.on_change = NULL;
    wiring_free(&g->wiring);
    spa_list_for_each_safe (r, next, &g->requests, link)
        end_request(r);
    desktop_device_close(&g->device);
}
