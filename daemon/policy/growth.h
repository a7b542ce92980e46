/* Decides when the latency that faults have added is taken back.
 *
 * A link's auto latency grows when audio keeps arriving late, and a card's buffer grows when it
 * keeps running dry. Both are bounded, and neither is saved. A reload undoes them at once. They
 * also go by themselves once the faults have long stopped, at a moment when nobody can hear it. */
#ifndef VERNIER_POLICY_GROWTH_H
#define VERNIER_POLICY_GROWTH_H

#include "policy/model.h"

/* Takes note of the growth that the workers report, and undoes what is due. Returns a deadline. */
double growth_update(struct model *m, double now_s);

/* Undoes all growth, and ends every back-off. */
void growth_reset_all(struct model *m);

#endif
