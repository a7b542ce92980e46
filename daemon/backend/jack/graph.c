/* JACK does not say who asked for a connection, but there are two clues. jack_connect and
 * jack_disconnect are clients while they work. And a patchbay is a client with no ports, so if
 * there is no such client, a connection to a program's port is that program's own. */
#include "backend/jack/graph.h"

#include <errno.h>
#include <glob.h>
#include <string.h>

#include "backend/sockets.h"
#include "common/now.h"

/* A script may open a client, connect and close again within this time. */
#define VISIT_S 2

static void queue_event(struct jack_graph *g, struct graph_event event, const char *port)
{
    event.at_s = now_s();
    text_copy(event.connection.port, sizeof event.connection.port, port ? port : "");
    patchbay_queue(&g->end->patchbay, &event);
    host_wake(g->end->host);
}

static void on_port(jack_port_id_t id, int registered, void *context)
{
    struct jack_graph *g = context;
    const jack_port_t *port = jack.port_by_id(g->client, id);
    queue_event(g, (struct graph_event){.kind = registered ? GRAPH_PORT_ADDED : GRAPH_PORT_REMOVED},
                port ? jack.port_name(port) : NULL);
}

static void on_client(const char *name, int registered, void *context)
{
    struct jack_graph *g = context;
    bool connects = strstr(name, "jack_connect");
    bool is_tool = connects || strstr(name, "jack_disconnect");
    if (is_tool && registered)
        g->tools[connects]++;
    else if (is_tool && g->tools[connects])
        g->tools[connects]--;
    if (registered)
        g->client_came_s = now_s();
}

static bool has_ports(jack_client_t *client, const char *name)
{
    const char **ports = jack.get_ports(client, NULL, NULL, 0);
    bool found = false;
    for (size_t i = 0; ports && ports[i] && !found; i++)
        found = port_is_of_client(ports[i], name, strlen(name));
    if (ports)
        jack.free(ports);
    return found;
}

/* Calls `test` with the name of each client, until it returns true. JACK2 keeps a file for each
 * client. Where there are no such files the clients are not known, and the result is true. */
static bool any_client(struct jack_graph *g, bool (*test)(struct jack_graph *g, const char *name))
{
    char pattern[PATH_MAX];
    glob_t files = {0};
    size_t name_offset = jack_client_files(g->end->host->config, pattern);
    bool found = glob(pattern, GLOB_NOSORT, NULL, &files) != 0;
    for (size_t i = 0; i < files.gl_pathc && !found; i++)
        found = test(g, files.gl_pathv[i] + name_offset);
    globfree(&files);
    return found;
}

static bool may_be_patchbay(struct jack_graph *g, const char *name)
{
    return strcmp(name, "freewheel") != 0 && !has_ports(g->client, name);
}

/* Counts a client that is there already as if it had just opened. */
static bool count_client(struct jack_graph *g, const char *name)
{
    if (!g->tools[!strstr(name, "jack_disconnect")])
        on_client(name, true, g);
    return false;
}

/* A script may be retrying jack_connect until our ports are there. JACK announces new clients only
 * to an active one, so those that came earlier are looked up. */
bool jack_graph_activate(struct jack_graph *g)
{
    any_client(g, count_client);
    bool is_active = jack.activate(g->client) == 0;
    any_client(g, count_client);
    return is_active;
}

/* Guesses who has connected or disconnected the port `other`. */
static enum connection_origin origin_of(struct jack_graph *g, const jack_port_t *other,
                                        bool connects)
{
    bool has_visitor = now_s() - g->client_came_s < VISIT_S;
    if (!has_visitor) /* a tool may have hung, or been killed */
        g->tools[connects] = 0;
    if (g->tools[connects]) {
        g->tools[connects] -= connects; /* jack_disconnect may undo many connections in one run */
        return BY_HAND;
    }
    bool is_programs_own = connects && !(jack.port_flags(other) & JackPortIsPhysical) &&
                           !has_visitor && !any_client(g, may_be_patchbay);
    return is_programs_own ? BY_PROGRAM : BY_UNKNOWN;
}

static void on_connect(jack_port_id_t a, jack_port_id_t b, int connects, void *context)
{
    struct jack_graph *g = context;
    const char *client = g->end->host->config->client_name;
    const jack_port_t *ports[] = {jack.port_by_id(g->client, a), jack.port_by_id(g->client, b)};
    for (size_t i = 0; i < 2 && ports[0] && ports[1]; i++) {
        const char *own = jack.port_name(ports[i]);
        const jack_port_t *other = ports[1 - i];
        if (!own || !port_is_of_client(own, client, strlen(client)))
            continue;
        struct graph_event event = {
            .kind = connects ? GRAPH_CONNECTED : GRAPH_DISCONNECTED,
            .connection = {.origin = origin_of(g, other, connects),
                           .channel = server_port_channel(own)},
        };
        queue_event(g, event, jack.port_name(other));
    }
    g->end->patchbay.graph_changed =
        true; /* a port that we are connected to may have another now */
    host_wake(g->end->host);
}

static bool look(void *graph, unsigned channel, const char *name, struct port_view *view)
{
    const struct jack_graph *g = graph;
    const jack_port_t *port = jack.port_by_name(g->client, name), *own = g->end->ports[channel];
    if (!port)
        return false;
    text_copy(view->name, sizeof view->name, jack.port_name(port));
    view->is_output = jack.port_flags(port) & JackPortIsOutput;
    view->is_hardware = jack.port_flags(port) & JackPortIsPhysical;
    view->is_audio = strcmp(jack.port_type(port), JACK_DEFAULT_AUDIO_TYPE) == 0;
    const char **others = jack.port_get_all_connections(g->client, port);
    view->is_connected = false;
    for (view->connections = 0; others && others[view->connections]; view->connections++)
        view->is_connected |= own && strcmp(others[view->connections], jack.port_name(own)) == 0;
    if (others)
        jack.free(others);
    return true;
}

static bool request(void *graph, unsigned channel, const char *name, enum connection_action action)
{
    const struct jack_graph *g = graph;
    if (!g->end->ports[channel])
        return false;
    const char *own = jack.port_name(g->end->ports[channel]);
    const char *output = g->end->host->side == FROM ? name : own;
    const char *input = g->end->host->side == FROM ? own : name;
    int error = action == ACTION_CONNECT ? jack.connect(g->client, output, input)
                                         : jack.disconnect(g->client, output, input);
    return !error || error == EEXIST;
}

/* The server gives each client that opens a new UUID, counting from its own start. */
static uint32_t owner(void *graph, const char *name)
{
    const struct jack_graph *g = graph;
    char client[FULL_PORT_BYTES];
    snprintf(client, sizeof client, "%.*s", (int)strcspn(name, ":"), name);
    char *uuid = jack.get_uuid_for_client_name(g->client, client);
    if (!uuid)
        return 0;
    uint32_t hash = text_hash_on(g->server_run, uuid, strlen(uuid)) | 1;
    jack.free(uuid);
    return hash;
}

static void visit_beyond(void *graph, const char *name, port_visitor *visit, void *context)
{
    const struct jack_graph *g = graph;
    const char **ports = jack.get_ports(
        g->client, NULL, NULL, g->end->host->side == FROM ? JackPortIsInput : JackPortIsOutput);
    for (size_t i = 0; ports && ports[i]; i++) {
        const jack_port_t *port = port_is_of_client(ports[i], name, strcspn(name, ":"))
                                      ? jack.port_by_name(g->client, ports[i])
                                      : NULL;
        const char **others = port ? jack.port_get_all_connections(g->client, port) : NULL;
        for (size_t k = 0; others && others[k]; k++) {
            const jack_port_t *other = jack.port_by_name(g->client, others[k]);
            visit(context, others[k], other && jack.port_flags(other) & JackPortIsPhysical);
        }
        if (others)
            jack.free(others);
    }
    if (ports)
        jack.free(ports);
}

const struct graph_ops jack_graph_ops = {
    .look = look,
    .request = request,
    .owner = owner,
    .visit_beyond = visit_beyond,
    .if_ignored =
        "is not connected: the server ignored the request, as jackd does with -a e or -a a",
};

void jack_graph_init(struct jack_graph *g, struct server_end *end, jack_client_t *client)
{
    g->end = end;
    g->client = client;
    g->server_run = jack_server_run(end->host->config);
    jack.set_client_registration_callback(client, on_client, g);
    jack.set_port_registration_callback(client, on_port, g);
    jack.set_port_connect_callback(client, on_connect, g);
}
