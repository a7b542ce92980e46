/* Decides under which key a clock's drift is saved, and when. A drift belongs to the physical card
 * if the address names one, and otherwise to the address. */
#ifndef VERNIER_POLICY_SAVED_DRIFT_H
#define VERNIER_POLICY_SAVED_DRIFT_H

#include "policy/model.h"

/* Returns the drift that the end's estimator should start from; its rate is 0 if none is saved. */
struct saved_clock saved_drift_of(const struct state *state, const struct end *e);

/* Saves the drift in the end's status, if it has one that is news. */
void saved_drift_note(struct state *state, const struct end *e);

/* For the worker: tells whether a newly estimated drift should replace the one in its status. */
bool drift_is_worth_reporting(double drift, double rate_error, double reported_drift);

#endif
