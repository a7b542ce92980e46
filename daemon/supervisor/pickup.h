/* Takes the census: which cards are plugged in, and who else has a claim to them. */
#ifndef VERNIER_SUPERVISOR_PICKUP_H
#define VERNIER_SUPERVISOR_PICKUP_H

#include "state/store.h"
#include "supervisor/bridge.h"
#include "supervisor/scout.h"

struct pickup {
    struct census census;
    pid_t servers[MAX_CARD_RULES]; /* each rule's jackd, as last found */
    struct scout scouts[MAX_CARD_RULES];
    double review_at_s;
};

/* Returns whether a scout had news. `config` is NULL to call them all back. */
bool pickup_tend_scouts(struct pickup *p, const struct config *config, bool is_nudged);

/* Each of these returns whether the census has changed. */
bool pickup_scan(struct pickup *p, struct store *store);
bool pickup_review(struct pickup *p, const struct config *config, struct bridge *const *bridges,
                   size_t count);

#endif
