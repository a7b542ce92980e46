/* Finds the true rate of an end that claims another, and has the link work with that.
 *
 * The link measures each clock against the system's. When they are too far apart, an end that is
 * far off is first opened again, since a digital input may have changed to a rate that it now
 * offers. If it still claims the same, its cycles are given the measured rate. */
#ifndef VERNIER_TRUE_RATE_H
#define VERNIER_TRUE_RATE_H

#include "link/report.h"

/* Outlives the worker. */
struct true_rate_report {
    _Atomic uint32_t claimed_hz, true_hz; /* 0 for an end that tells the truth */
};

struct true_rate {
    unsigned doubts; /* calls in a row that found it off */
    bool reopened;
};

REALTIME static inline uint32_t true_rate_of(const struct true_rate_report *report,
                                             uint32_t claimed_hz)
{
    return report->claimed_hz == claimed_hz ? report->true_hz : claimed_hz;
}

/* Call it about ten times a second. Returns true if the end is to be opened again. */
bool true_rate_tend(struct true_rate *t, struct true_rate_report *report, uint32_t claimed_hz,
                    bool may_reopen, enum link_state state, const struct link_clock_report *clock);

#endif
