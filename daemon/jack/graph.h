/* Keeps a JACK client's connections: those in the config, and those made by hand. */
#ifndef VERNIER_JACK_WIRING_H
#define VERNIER_JACK_WIRING_H

#include "endpoint/endpoint.h"
#include "jack/library.h"

struct wiring {
    const struct endpoint_host *host;
    jack_client_t *client;
    jack_port_t *const *ports;
    _Atomic bool graph_changed;
    _Atomic bool behind_clients; /* one of our inputs is fed by something other than a card */
    _Atomic bool port_came;
    _Atomic double port_left_s[64]; /* when a port last went away, by the hash of its name */
    struct message note;            /* about a configured port that is not connected */

    /* After a request that did not connect, the next ones wait; longer each time. */
    bool may_ask, was_refused;
    const char *refusal;
    double ask_at_s, pause_s;

    char *meant[MAX_PORTS]; /* the port that each in the config last stood for */

    /* For each patch: whether it is, or just was, connected; and since when it is not. */
    bool connected[MAX_PATCHES];
    double undone_s[MAX_PATCHES];
};

/* Before the client is activated. */
void wiring_init(struct wiring *w, const struct endpoint_host *host, jack_client_t *client,
                 jack_port_t *const *ports);

void wiring_free(struct wiring *w);

/* After that, and then often. Does nothing unless the graph has changed. */
void wiring_tend(struct wiring *w);

#endif
