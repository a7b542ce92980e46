/* Decides which bridges share an end. An end that several bridges name is one end: for a server
 * that means one client name, and for a card one stream that cannot be opened twice. */
#ifndef VERNIER_POLICY_SHARING_H
#define VERNIER_POLICY_SHARING_H

#include "policy/model.h"

/* Checks a bridge against others. Returns false, with the message, if it conflicts with one. */
bool sharing_check(const struct card_table *cards, const struct bridge_config *bridge,
                   const struct bridge_config *others, size_t count, struct message *conflict);

/* For one bridge, the end that it is to have at one side. */
struct assignment {
    size_t first; /* the index of the first bridge that has this end; its own if it is that one */
    struct end *end;         /* for that first bridge, the existing end to carry on with, or NULL */
    struct message conflict; /* how its keys clash with an earlier member's; else empty */
};

/* Fills in one assignment for each of the model's bridges. */
void sharing_assign(const struct model *m, enum side side, struct assignment *out);

/* Returns the first key that both ends give, with different values, or NULL. */
const char *sharing_disputed_key(const struct end_config *a, const struct end_config *b);

#endif
