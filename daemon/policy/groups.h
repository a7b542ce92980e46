/* Decides each group's total latency. That is the largest need of its configured members. A member
 * that is away counts with the need that it last had, so no unplug moves the others.
 *
 *     need = max(auto latency, fixed latency) + external latencies that count + extra_latency
 *
 * The part of a need that was measured is saved. What faults have added is not; see growth.h. */
#ifndef VERNIER_POLICY_GROUPS_H
#define VERNIER_POLICY_GROUPS_H

#include "policy/model.h"

/* Sets every bridge's `counts` and `total_s`, and saves the members' needs. Returns a deadline. */
double groups_update(struct model *m, double now_s);

/* Returns the name of the member whose need sets the total of this bridge's group, or "". */
const char *group_neediest(const struct model *m, const struct bridge *b);

/* Tells whether the bridge's link has its group's total. */
bool group_is_met(const struct bridge *b);

/* Forgets the needs of absent bridges that have this name. Returns how many. */
size_t groups_forget(struct model *m, const char *bridge);

#endif
