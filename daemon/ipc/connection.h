/* A connection between one of an end's ports and another client's port. The supervisor tells a
 * worker which ones should exist, and the worker tells it which ones to remember. */
#ifndef VERNIER_IPC_CONNECTION_H
#define VERNIER_IPC_CONNECTION_H

#include "config/config.h"

#define FULL_PORT_BYTES (PORT_NAME_BYTES + CLIENT_NAME_BYTES)

/* Who wants a connection. */
enum connection_origin {
    BY_UNKNOWN, /* nobody that we know of; it is left alone, and never restored */
    BY_CONFIG,  /* from_ports or to_ports names it */
    BY_HAND,    /* the user made it, and it is remembered until the user undoes it */
    BY_PROGRAM, /* a program made it, and it is remembered while that program's client lives */
};

struct connection {
    enum connection_origin origin;
    unsigned channel; /* the end's, from 0 */
    bool is_alone;    /* nothing else was connected to the other port */
    uint32_t owner;   /* for BY_PROGRAM, identifies that run of the other port's client; else 0 */
    char port[FULL_PORT_BYTES]; /* the other port, as CLIENT:PORT */
};

/* A list on the heap. Zeros make an empty one. */
struct connection_list {
    struct connection *items;
    size_t count;
};

/* These two take a port's full name, CLIENT:PORT. `client` is `length` bytes long. */
bool port_is_of_client(const char *port, const char *client, size_t length);
uint32_t port_client_hash(const char *port);

/* Tells whether the connection is the one between this channel and this port. */
bool connection_joins(const struct connection *c, unsigned channel, const char *port);

bool connection_equals(const struct connection *a, const struct connection *b);

/* Returns the first item that joins the channel and the port, or NULL. */
const struct connection *connection_list_find(const struct connection_list *list, unsigned channel,
                                              const char *port);

/* Appends a copy. Returns false when out of memory. */
bool connection_list_add(struct connection_list *list, const struct connection *c);

bool connection_lists_equal(const struct connection_list *a, const struct connection_list *b);

/* Frees the items, and leaves the list empty. */
void connection_list_free(struct connection_list *list);

#endif
