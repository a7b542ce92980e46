/* Decides which connections are remembered, and for whom. A connection belongs to the server that
 * it was made on, and to the card at the bridge's other end. policy/connections.h decides, in the
 * worker, whether the user or a program made it. */
#ifndef VERNIER_POLICY_SAVED_CONNECTIONS_H
#define VERNIER_POLICY_SAVED_CONNECTIONS_H

#include "policy/model.h"

/* Remembers or forgets a connection, as the end's worker asks. */
void saved_connections_note(struct model *m, struct end *e, const struct connection_change *change);

/* Appends to `list` all that a server end should have connected: what its members' configs name,
 * and what is remembered. Returns false when out of memory. */
bool saved_connections_for(struct model *m, struct end *e, struct connection_list *list);

/* A connection that was made by hand, as `vernierctl connections` shows it. */
struct listed_connection {
    char bridge[STATE_KEY_BYTES];
    const char *server; /* points into the record's key */
    char own_port[STATE_KEY_BYTES + 24];
    char port[FULL_PORT_BYTES];
};

/* Describes an item of the record with this key. The names are today's if its bridge exists, and
 * otherwise those that it last had. */
struct listed_connection saved_connection_describe(const struct model *m, const char *key,
                                                   const struct saved_connection *item);

/* Forgets a bridge's connections; or only those to or from `port`, unless that is NULL. Returns how
 * many of them were made by hand. */
size_t saved_connections_forget(struct model *m, const char *bridge, const char *port);

#endif
