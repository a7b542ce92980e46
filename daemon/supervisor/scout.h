/* Finds out whether a [cards] section's server is PipeWire, and which cards that manages. It takes
 * a worker, since the supervisor loads no server's library. */
#ifndef VERNIER_SUPERVISOR_SCOUT_H
#define VERNIER_SUPERVISOR_SCOUT_H

#include "roster/census.h"
#include "supervisor/child.h"

struct scout {
    struct bridge_config config;  /* the server is its `to` */
    struct bridge_memory *memory; /* NULL for a scout that is not out */
    struct child child;
    uint32_t nudges;
    bool is_needless; /* the server can only be a jackd */
    double managed_s; /* since when PipeWire has had a session manager */
};

/* `server` is NULL to call it back. Returns whether it had news. */
bool scout_tend(struct scout *s, const struct end_config *server, bool is_nudged);

/* Sets the card's route, and its claim if PipeWire is the server. Returns when to ask again. */
double scout_judge(const struct scout *s, const struct end_config *server,
                   struct present_card *card);

#endif
