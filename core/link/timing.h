/* Follows both ends' cycles, and tells which of the source's frames belongs to the sink's now. */
#ifndef VERNIER_LINK_TIMING_H
#define VERNIER_LINK_TIMING_H

#include "link/ring.h"

/* What became of an end since the sink's last cycle; each outweighs those before it. */
enum timing_event {
    TIMING_NONE,
    TIMING_NEW_CLOCK,     /* nothing was lost, but another clock drives it from here on */
    TIMING_STEP,          /* its clock lost its phase */
    TIMING_DISCONTINUITY, /* its stream broke off, or changed its rate */
};

struct timing {
    struct ring *ring;
    int64_t origin_ns;
    double now_s; /* since the epoch */

    struct cycle sink, source; /* the latest of each; all zeros until there is one */
    int64_t source_frame;      /* where in the ring the latter's block begins */
    bool run_has_cycle;        /* it is of the present run */
    uint32_t run;
    int64_t run_start, head;

    /* How late the source's blocks came, for a sink that may run early: the latest and the last
     * of those since the sink's last cycle. Both are negative infinity if none did. */
    double latest_s, last_late_s;
};

REALTIME enum timing_event timing_follow_sink(struct timing *t, const struct cycle *cycle);
REALTIME enum timing_event timing_follow_source(struct timing *t);

REALTIME bool timing_has_source(const struct timing *t);
REALTIME bool timing_is_one_clock(const struct timing *t);
REALTIME bool timing_is_ready(const struct timing *t);

/* The rest need timing_is_ready(). Drift is a plain ratio, positive when the source runs fast. */
REALTIME double timing_drift(const struct timing *t);

/* Of the clock that is less well known. */
REALTIME double timing_rate_error(const struct timing *t);

/* The place in the ring that is due at the start of the sink's cycle, at this latency. */
REALTIME double timing_due_frame(const struct timing *t, double latency_s);

#endif
