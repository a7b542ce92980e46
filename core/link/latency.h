/* Chooses a link's latency.
 *
 * Latency is what the bridge adds to a client that copies its input to its output: from the cycle
 * that delivers a frame at the start of a block, to the cycle that takes it at the start of one. */
#ifndef VERNIER_LATENCY_H
#define VERNIER_LATENCY_H

#include <stdatomic.h>

#include "base.h"

#define LATENCY_MOST_FIXED_S 1.0
#define LATENCY_MOST_GROWTH_S 0.25

struct latency_needs {
    double source_period_s, sink_period_s;
    double filter_s;
    bool one_clock;
};

/* Outlives the sink, so that sound comes back at the same latency. */
struct latency_memory {
    _Atomic double auto_s;
    _Atomic double source_period_s, sink_period_s; /* for which auto_s holds */
    _Atomic double held_s;                         /* the last fixed latency that was met */
    _Atomic double lateness_s;                     /* that last made it grow */
    _Atomic uint64_t growths;
};

/* Underruns, as long as they may be due to late arrivals. */
struct latency_watch {
    bool suspect; /* one is waiting to be confirmed */
    double suspect_at_s, suspect_lateness_s;
    unsigned count;
    double last_at_s, worst_s;
};

/* Below this, frames are needed before they arrive. A whole number of tenths of a millisecond. */
REALTIME double latency_least_s(const struct latency_needs *needs);

/* How late the source may be at the latency that `auto` starts with. */
REALTIME double latency_margin_s(const struct latency_needs *needs);

/* `fixed_s` is 0 for auto. A fixed latency that cannot be met gives 0; but if it was met before,
 * and the periods have grown since, auto stands in for it. */
REALTIME double latency_choose(struct latency_memory *memory, const struct latency_needs *needs,
                               double fixed_s);

/* The sink is starved, for want of a block that is `lateness_s` late. */
REALTIME void latency_note_lateness(struct latency_watch *watch, double now_s, double lateness_s);

/* Frames were lost, and not just late: more latency would not have helped. */
REALTIME void latency_note_loss(struct latency_watch *watch);

/* Raises the auto latency if late arrivals keep coming. */
REALTIME void latency_review(struct latency_watch *watch, struct latency_memory *memory,
                             const struct latency_needs *needs, double now_s);

#endif
