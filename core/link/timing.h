/* Follows the cycles of both ends, and tells which of the source's frames is due at the sink
 * now. */
#ifndef VERNIER_LINK_TIMING_H
#define VERNIER_LINK_TIMING_H

#include "link/ring.h"

/* What happened to an end since the sink's last cycle, from the mildest to the gravest. */
enum timing_event {
    TIMING_NONE,
    TIMING_NEW_CLOCK,     /* no frame was lost, but another clock drives the end from now on */
    TIMING_STEP,          /* its estimator found that frames were lost, and began a new epoch */
    TIMING_DISCONTINUITY, /* the end reported lost frames, or changed its rate */
};

struct timing {
    struct ring *ring;
    int64_t origin_ns; /* system time of the sink's first cycle */
    double now_s;      /* from then to the sink's present cycle */

    struct cycle sink;    /* the sink's present cycle; all zeros before the first */
    struct cycle source;  /* the source's latest cycle; all zeros before the first */
    int64_t source_frame; /* ring position of the first frame of `source` */
    bool run_has_cycle;   /* `source` belongs to the ring's present run */

    /* Copies of the ring's fields, taken at the start of the sink's cycle. */
    uint32_t run;
    int64_t run_start;
    int64_t head;

    /* How late the source's periods arrived since the sink's last cycle. Both include the time by
     * which the sink may run early, and are negative infinity if no period arrived. */
    double max_late_s;  /* of the one that was latest */
    double last_late_s; /* of the most recent one */
};

/* Call these two in this order, once in each of the sink's cycles. */
REALTIME enum timing_event timing_follow_sink(struct timing *t, const struct cycle *cycle);
REALTIME enum timing_event timing_follow_source(struct timing *t);

/* Tells whether the source has delivered audio lately. */
REALTIME bool timing_has_source(const struct timing *t);

/* Tells whether both ends run on one clock, so that frames can be counted instead of timed. */
REALTIME bool timing_is_one_clock(const struct timing *t);

/* Tells whether both clocks are known well enough for the functions below. */
REALTIME bool timing_is_ready(const struct timing *t);

/* Returns the drift between the ends: positive when the source runs fast. */
REALTIME double timing_drift(const struct timing *t);

/* Returns the larger of the two clocks' rate errors. */
REALTIME double timing_rate_error(const struct timing *t);

/* Returns the ring position, with its fraction, that must be played at the start of the sink's
 * cycle for the link to have this latency. */
REALTIME double timing_due_frame(const struct timing *t, double latency_s);

#endif
