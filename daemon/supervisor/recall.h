/* Ties what the store remembers to the bridges that run. Connections belong to a card and to the
 * server that they were made on; a drift belongs to a card, or to a server. */
#ifndef VERNIER_SUPERVISOR_RECALL_H
#define VERNIER_SUPERVISOR_RECALL_H

#include "state/store.h"
#include "supervisor/bridge.h"

/* What a bridge's connections depend on. */
struct recall {
    struct store *store;
    struct bridge *const *bridges;
    size_t count;
    bool is_off; /* no connection is to be remembered */
};

/* Takes in what its workers have learnt. */
void recall_hear(const struct recall *r, struct bridge *b);

/* Gives them what is remembered. */
void recall_tell(const struct recall *r, struct bridge *b);

/* Every connection, as the control socket gives them. */
json_t *recall_list(const struct recall *r);

/* Those of the bridge; or only those to or from `port`, unless that is NULL. Returns how many. */
size_t recall_forget(const struct recall *r, const char *bridge, const char *port);

#endif
