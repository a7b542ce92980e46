/* Decides how an end is opened, so that it suits all of its members. While a member is playing, the
 * end is left as it is unless another member needs more than it has. */
#ifndef VERNIER_POLICY_END_PLAN_H
#define VERNIER_POLICY_END_PLAN_H

#include "policy/model.h"

/* Merges the members' keys. The end must have a member. */
struct end_spec end_spec_for(const struct end *e, enum side side);

/* Tells whether the worker must be replaced by one that is started with `next`. */
bool end_must_restart(const struct end *e, const struct end_spec *next);

/* Sets the period that a card should follow: the shortest of the servers at its members' other
 * ends. */
void end_plan_period(struct end *e);

/* Sets a server end's ports, and the device that it offers to a PipeWire desktop. */
void end_plan_ports(struct end *e);

/* Tells whether two ends would fight over one client name, so that one must wait for the other. */
bool ends_collide(const struct end *a, const struct end *b);

/* Chooses the rate of a card whose members have `to_rate = source`. It changes only while no other
 * member has sound. */
void end_plan_rate(struct end *e);

#endif
