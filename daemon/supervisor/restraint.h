/* Says when an end's audio is of no use. A card is then left free for others, and a server's client
 * keeps its ports but does no work. */
#ifndef VERNIER_SUPERVISOR_RESTRAINT_H
#define VERNIER_SUPERVISOR_RESTRAINT_H

#include "supervisor/bridge.h"

/* The reason, in words that follow the end's name; empty if it is not worth telling; NULL if the
 * end is to run. */
const char *restraint_of(const struct bridge *b, enum side side);

/* Whether the `to` card has had its time of silence. */
bool restraint_releases(const struct bridge *b);

/* The card that the end should have the claim to; -1 for none. */
int restraint_claimed_card(const struct bridge *b, enum side side);

#endif
