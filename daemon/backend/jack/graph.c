/* JACK does not say who asked for a connection, but there are signs. jack_connect and its like are
 * clients while they work. And where no client is without ports, no patchbay is running. */
#include "backend/jack/graph.h"

#include <errno.h>
#include <glob.h>
#include <string.h>

#include "backend/sockets.h"
#include "common/now.h"

#define VISIT_S 2 /* in which a script may have come, connected and gone */

static void tell(struct jack_graph *g, struct graph_event event, const jack_port_t *port)
{
    const char *name = port ? jack.port_name(port) : NULL;
    event.at_s = now_s();
    text_copy(event.patch.port, sizeof event.patch.port, name ? name : "");
    wiring_post(&g->wiring, &event);
    host_wake(g->host);
}

static void on_port(jack_port_id_t id, int registered, void *context)
{
    struct jack_graph *g = context;
    tell(g, (struct graph_event){.kind = registered ? GRAPH_PORT_CAME : GRAPH_PORT_LEFT},
         jack.port_by_id(g->client, id));
}

static void on_client(const char *name, int registered, void *context)
{
    struct jack_graph *g = context;
    bool cuts = strstr(name, "jack_disconnect");
    if (cuts || strstr(name, "jack_connect"))
        g->tools[!cuts] =
            registered ? g->tools[!cuts] + 1 : g->tools[!cuts] - (g->tools[!cuts] > 0);
    if (registered)
        g->client_came_s = now_s();
}

static bool has_ports(jack_client_t *client, const char *name)
{
    const char **ports = jack.get_ports(client, NULL, NULL, 0);
    bool found = false;
    for (size_t i = 0; ports && ports[i] && !found; i++)
        found = strncmp(ports[i], name, strlen(name)) == 0 && ports[i][strlen(name)] == ':';
    if (ports)
        jack.free(ports);
    return found;
}

/* JACK2 keeps a file for each client. Returns whether `visit` held for any; or true where there are
 * no such files. */
static bool any_client(struct jack_graph *g, bool (*visit)(struct jack_graph *g, const char *name))
{
    char pattern[PATH_MAX];
    glob_t files = {0};
    size_t stem = jack_client_files(g->host->config, pattern);
    bool found = glob(pattern, GLOB_NOSORT, NULL, &files) != 0;
    for (size_t i = 0; i < files.gl_pathc && !found; i++)
        found = visit(g, files.gl_pathv[i] + stem);
    globfree(&files);
    return found;
}

static bool may_be_patchbay(struct jack_graph *g, const char *name)
{
    return strcmp(name, "freewheel") != 0 && !has_ports(g->client, name);
}

static bool greet(struct jack_graph *g, const char *name)
{
    if (!g->tools[!strstr(name, "jack_disconnect")])
        on_client(name, true, g);
    return false;
}

/* A script may be trying again and again until our ports are there, and JACK tells only an active
 * client of others that come. */
bool jack_graph_activate(struct jack_graph *g)
{
    any_client(g, greet);
    bool is_active = jack.activate(g->client) == 0;
    any_client(g, greet);
    return is_active;
}

static enum maker maker_of(struct jack_graph *g, const jack_port_t *other, bool joins)
{
    bool has_visitor = now_s() - g->client_came_s < VISIT_S;
    g->tools[joins] *= has_visitor; /* one may have hung, or been killed */
    if (g->tools[joins]) {
        g->tools[joins] -= joins; /* one may cut many at a time */
        return MAKER_TOOL;
    }
    bool is_own_doing = joins && !(jack.port_flags(other) & JackPortIsPhysical) && !has_visitor &&
                        !any_client(g, may_be_patchbay);
    return is_own_doing ? MAKER_PROGRAM : MAKER_UNKNOWN;
}

static void on_connect(jack_port_id_t a, jack_port_id_t b, int joins, void *context)
{
    struct jack_graph *g = context;
    const jack_port_t *ends[] = {jack.port_by_id(g->client, a), jack.port_by_id(g->client, b)};
    for (unsigned i = 0; i < 2 * g->host->channels && ends[0] && ends[1]; i++) {
        const jack_port_t *other = ends[1 - i % 2];
        if (strcmp(jack.port_name(ends[i % 2]), jack.port_name(g->ports[i / 2])) == 0)
            tell(g,
                 (struct graph_event){joins ? GRAPH_JOINED : GRAPH_PARTED,
                                      maker_of(g, other, joins), .patch.channel = i / 2},
                 other);
    }
    g->wiring.graph_changed = true; /* one of our ports' partners may have gained another */
    host_wake(g->host);
}

static bool look(void *graph, unsigned channel, const char *name, struct port_view *view)
{
    const struct jack_graph *g = graph;
    const jack_port_t *port = jack.port_by_name(g->client, name);
    if (!port)
        return false;
    text_copy(view->name, sizeof view->name, jack.port_name(port));
    view->is_output = jack.port_flags(port) & JackPortIsOutput;
    view->is_hardware = jack.port_flags(port) & JackPortIsPhysical;
    view->is_audio = strcmp(jack.port_type(port), JACK_DEFAULT_AUDIO_TYPE) == 0;
    const char **others = jack.port_get_all_connections(g->client, port);
    view->is_connected = false;
    for (view->connections = 0; others && others[view->connections]; view->connections++)
        view->is_connected |=
            strcmp(others[view->connections], jack.port_name(g->ports[channel])) == 0;
    if (others)
        jack.free(others);
    return true;
}

static bool ask(void *graph, unsigned channel, const char *name, enum deed deed)
{
    const struct jack_graph *g = graph;
    const char *own = jack.port_name(g->ports[channel]);
    bool is_source = g->host->side == FROM;
    int error = (deed == DEED_CONNECT ? jack.connect : jack.disconnect)(
        g->client, is_source ? name : own, is_source ? own : name);
    return !error || error == EEXIST;
}

void jack_graph_init(struct jack_graph *g, const struct endpoint_host *host, jack_client_t *client,
                     jack_port_t *const *ports)
{
    static const struct graph_ops ops = {
        look, ask,
        "is not connected: the server ignored the request, as jackd does with -a e or -a a"};
    g->host = host;
    g->client = client;
    g->ports = ports;
    host_begin_wiring(host, &g->wiring, &ops, g);
    jack.set_client_registration_callback(client, on_client, g);
    jack.set_port_registration_callback(client, on_port, g);
    jack.set_port_connect_callback(client, on_connect, g);
}
