/* What is known of an end's clock, for other threads and processes. It outlives the worker. */
#ifndef VERNIER_WORKER_CLOCK_REPORT_H
#define VERNIER_WORKER_CLOCK_REPORT_H

#include <stdatomic.h>

#include "link/cycle.h"

struct clock_report {
    _Atomic uint32_t claimed_hz;
    _Atomic double drift, rate_error, jitter_s; /* as in struct estimate, against that rate */

    /* While it claims the first of these, the link is told the second. */
    _Atomic uint32_t false_hz, true_hz;

    /* As in struct timekeeper. */
    double stored_drift;
    uint32_t stored_rate_hz;
};

static inline double clock_measured_hz(const struct clock_report *r)
{
    return r->claimed_hz * (1 + r->drift);
}

REALTIME static inline uint32_t clock_true_hz(const struct clock_report *r)
{
    return r->claimed_hz == r->false_hz ? r->true_hz : r->claimed_hz;
}

/* Takes note of the cycle's estimate, and gives the cycle the true rate. */
REALTIME static inline void clock_report_cycle(struct clock_report *r, struct cycle *cycle)
{
    atomic_store_explicit(&r->drift, cycle->due.drift, memory_order_relaxed);
    atomic_store_explicit(&r->rate_error, cycle->due.rate_error, memory_order_relaxed);
    atomic_store_explicit(&r->jitter_s, cycle->due.jitter_s, memory_order_relaxed);
    atomic_store_explicit(&r->claimed_hz, cycle->rate_hz, memory_order_relaxed);
    uint32_t true_hz = clock_true_hz(r);
    if (true_hz != cycle->rate_hz)
        cycle->due.drift = (1 + cycle->due.drift) * cycle->rate_hz / true_hz - 1;
    cycle->rate_hz = true_hz;
}

#endif
