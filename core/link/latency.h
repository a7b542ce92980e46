/* Chooses a link's latency.
 *
 * Latency is what the bridge adds to a client that copies its input to its output: from the cycle
 * that delivers a frame at the start of a block, to the cycle that takes it at the start of one. */
#ifndef VERNIER_LINK_LATENCY_H
#define VERNIER_LINK_LATENCY_H

#include <stdatomic.h>

#include "base.h"

#define LATENCY_MAX_FIXED_S 1.0
#define LATENCY_MAX_GROWTH_S 0.25
#define LATENCY_MAX_S (LATENCY_MAX_FIXED_S + LATENCY_MAX_GROWTH_S) /* that the ring holds */

struct latency_needs {
    double source_period_s, sink_period_s;
    double filter_s;
    bool one_clock;
    bool behind_clients, source_on_grid; /* the latter: it wakes on a USB frame */
};

/* Outlives the sink, so that sound comes back at the same latency. */
struct latency_memory {
    _Atomic double auto_s;
    _Atomic double source_period_s, sink_period_s; /* for which auto_s holds */
    _Atomic bool behind_clients;                   /* likewise; once so, it stays */
    _Atomic double held_s;                         /* the last fixed latency that was met */
    _Atomic double lateness_s;                     /* that last made it grow */
    _Atomic uint64_t growths;
};

/* How late the source's audio comes. */
struct latency_watch {
    /* The latest that the source came, in this window of time and those before it. */
    double late_s[4], window_s;
    unsigned windows;

    double starved_s;         /* how late the audio is that the sink ran out of; 0 if it has not */
    double last_s, last_at_s; /* the same of the underrun before, and when that was */
};

/* Below this, frames are needed before they arrive. A whole number of tenths of a millisecond. */
REALTIME double latency_min_s(double sink_period_s, double filter_s);

/* `fixed_s` is 0 for auto. A fixed latency that cannot be met gives 0; but if it was met before,
 * and the periods have grown since, auto stands in for it. */
REALTIME double latency_choose(struct latency_memory *memory, const struct latency_needs *needs,
                               double fixed_s);

/* Blocks came, up to this late. */
REALTIME void latency_note_arrival(struct latency_watch *watch, double now_s, double late_s);

/* Whether all has come within the margin; or enough of it to measure a source's bursts. */
REALTIME bool latency_knows_source(const struct latency_watch *watch, double margin_s);

/* The sink was starved, and a block has come this late. */
REALTIME void latency_note_lateness(struct latency_watch *watch, double lateness_s);

/* Frames were lost, and not just late: more latency would not have helped. */
REALTIME void latency_note_loss(struct latency_watch *watch);

/* Raises the auto latency if audio keeps coming late. `caught_up`: the source is on time again, so
 * an underrun that was noted was no loss. */
REALTIME void latency_review(struct latency_watch *watch, struct latency_memory *memory,
                             const struct latency_needs *needs, double now_s, bool caught_up);

#endif
