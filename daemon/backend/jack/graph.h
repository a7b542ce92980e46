/* A JACK server's graph, as the wiring sees it. */
#ifndef VERNIER_BACKEND_JACK_GRAPH_H
#define VERNIER_BACKEND_JACK_GRAPH_H

#include "backend/jack/library.h"
#include "backend/servers.h"

struct jack_graph {
    struct wiring wiring;
    const struct endpoint_host *host;
    jack_client_t *client;
    jack_port_t *const *ports;

    _Atomic unsigned tools[2]; /* that have yet to do their one thing: to disconnect; to connect */
    _Atomic double client_came_s;
};

void jack_graph_init(struct jack_graph *g, const struct endpoint_host *host, jack_client_t *client,
                     jack_port_t *const *ports);

/* Activates the client, after the above. */
bool jack_graph_activate(struct jack_graph *g);

#endif
