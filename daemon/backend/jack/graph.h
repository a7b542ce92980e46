/* A JACK server's graph, as the patchbay sees it. */
#ifndef VERNIER_BACKEND_JACK_GRAPH_H
#define VERNIER_BACKEND_JACK_GRAPH_H

#include "backend/jack/library.h"
#include "backend/server_end.h"

struct jack_graph {
    struct server_end *end;
    jack_client_t *client;
    uint32_t server_run; /* see jack_server_run() */

    /* How many of jack_disconnect, at index 0, and of jack_connect, at index 1, have opened a
     * client and have not yet done their work. */
    _Atomic unsigned tools[2];
    _Atomic double client_came_s; /* when any client last opened */
};

extern const struct graph_ops jack_graph_ops;

/* Sets the callbacks. Call it before the client is activated. */
void jack_graph_init(struct jack_graph *g, struct server_end *end, jack_client_t *client);

/* Activates the client. */
bool jack_graph_activate(struct jack_graph *g);

#endif
