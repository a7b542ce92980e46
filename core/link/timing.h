/* Follows both ends' clocks, and tells which of the source's frames belongs to the sink's now. */
#ifndef VERNIER_TIMING_H
#define VERNIER_TIMING_H

#include "link/clock.h"
#include "link/report.h"
#include "link/ring.h"

struct timing {
    struct ring *ring;
    struct link_report *report;
    bool started;
    int64_t epoch_ns;
    double now_s; /* since the epoch */

    struct clock sink;
    struct cycle cycle, before; /* the sink's latest, and the one before it */
    int64_t sink_frame;         /* its first frame */

    struct clock source;
    uint32_t run, source_rate_hz, source_period_frames;
    int64_t run_start, head;
    struct cycle heard; /* the source's latest */
    double heard_s;
    unsigned shifts; /* of either end */

    /* Of the blocks that came since the sink's last cycle: the longest that the source waited to
     * run, and how late the latest and the last came. All are negative infinity if none did. */
    double waited_s, latest_s, last_late_s;

    /* One server is one clock only if its ends run in the same cycles. */
    bool one_server, one_clock;
    struct ring_reading shared; /* the latest from such a cycle; `end` is 0 if there is none */
    unsigned unshared;          /* readings in a row that were not */
};

void timing_init(struct timing *t, struct ring *ring, struct link_report *report, bool one_server);

/* Each returns true if that end's stream broke off, or changed its format. */
REALTIME bool timing_follow_sink(struct timing *t, const struct cycle *cycle);
REALTIME bool timing_follow_source(struct timing *t);

REALTIME bool timing_has_source(const struct timing *t);
REALTIME bool timing_is_ready(const struct timing *t);

/* The rest need timing_is_ready(). Drift is a plain ratio, positive when the source runs fast. */
REALTIME double timing_drift(const struct timing *t);
REALTIME double timing_drift_sigma(const struct timing *t);

/* The place in the ring that is due at the start of the sink's cycle, at this latency. */
REALTIME double timing_due_frame(const struct timing *t, double latency_s);

/* Publishes both clocks; if `learnt`, for the next sink to start from. */
REALTIME void timing_report(const struct timing *t, bool learnt);

#endif
