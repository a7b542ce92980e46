/* Finds the true rate of an end that claims another, and has the link work with that.
 *
 * Each clock is measured against the system's. When they are too far apart, an end that is
 * far off is first opened again, since a digital input may have changed to a rate that it now
 * offers. If it still claims the same, its cycles are given the measured rate. */
#ifndef VERNIER_WORKER_TRUE_RATE_H
#define VERNIER_WORKER_TRUE_RATE_H

#include "link/report.h"
#include "worker/clock_report.h"

struct true_rate {
    double right_s; /* when it last seemed right */
    bool reopened;
};

/* Returns true if the end is to be opened again. */
bool true_rate_tend(struct true_rate *t, struct clock_report *clock, bool may_reopen,
                    enum link_state state, double now_s);

#endif
