/* How a link is doing, in memory that other processes may read. */
#ifndef VERNIER_LINK_REPORT_H
#define VERNIER_LINK_REPORT_H

#include "link/latency.h"

#define SAME_TOTAL_S 1e-7

enum link_state {
    LINK_NO_SOURCE,   /* no frames arrive */
    LINK_BAD_LATENCY, /* the fixed latency is below min_latency_s */
    LINK_BAD_RATE,    /* the drift is beyond the limit */
    LINK_STARTING,    /* silent, while it measures the clocks or waits for frames */
    LINK_LOCKING,
    LINK_LOCKED,
};

/* Why the lock was last lost. */
enum unlock_reason {
    UNLOCK_NONE,
    UNLOCK_UNDERRUN,
    UNLOCK_SOURCE_GAP,
    UNLOCK_SINK_GAP,
    UNLOCK_CLOCK_STEP,
    UNLOCK_RATE_ERROR,
};

/* What the sink tells the world, and what it remembers for its successor. Starts as zeros. */
struct link_report {
    _Atomic enum link_state state;
    _Atomic enum unlock_reason unlock_reason;
    _Atomic bool one_clock; /* the ends turn out to share one, so frames are counted */
    _Atomic double drift;   /* a plain ratio, positive when the source runs fast */
    _Atomic double latency_s, min_latency_s;
    _Atomic double total_s;        /* with the outer latencies that count */
    _Atomic double needed_total_s; /* in a group; 0 if not known */
    _Atomic double error_s;        /* positive when the delay is too long */
    _Atomic double margin_s;       /* the least audio in hand, over the last 5 to 10 s */
    _Atomic uint64_t underruns, overruns;
    struct latency_memory latency;
};

#endif
