/* The state of a link, in memory that other processes may read. Only the sink writes it. */
#ifndef VERNIER_LINK_REPORT_H
#define VERNIER_LINK_REPORT_H

#include "link/latency.h"

/* Two total latencies that differ by less than this are equal. */
#define SAME_TOTAL_S 1e-7

enum link_state {
    LINK_NO_SOURCE,   /* no frames arrive */
    LINK_BAD_LATENCY, /* silent, because the fixed latency is below min_latency_s */
    LINK_BAD_RATE,    /* silent, because the drift is beyond MAX_DRIFT_PPM */
    LINK_STARTING,    /* silent, while it measures the clocks or waits for frames */
    LINK_LOCKING,     /* sound plays, but the drift or the delay is not yet exact */
    LINK_LOCKED,
};

/* Why the lock was last lost. */
enum unlock_reason {
    UNLOCK_NONE,
    UNLOCK_UNDERRUN,   /* audio arrived too late */
    UNLOCK_SOURCE_GAP, /* the source lost frames */
    UNLOCK_SINK_GAP,   /* the sink missed cycles */
    UNLOCK_CLOCK_STEP, /* a clock's time jumped */
    UNLOCK_RATE_ERROR, /* a clock's drift is no longer known well enough */
};

/* It starts as zeros, and outlives the sink's process, whose successor carries on with it. */
struct link_report {
    _Atomic enum link_state state;
    _Atomic enum unlock_reason unlock_reason;
    _Atomic bool one_clock;       /* the ends share a clock, so frames are counted and not timed */
    _Atomic double drift;         /* positive when the source runs fast */
    _Atomic double latency_s;     /* of the sound that plays, or last played */
    _Atomic double min_latency_s; /* the least fixed latency that can be met */
    _Atomic double total_s;       /* `latency_s`, plus the external latencies that count */
    _Atomic double
        base_s; /* the auto latency without growth; 0 while it is not known or not used */
    _Atomic double error_s;     /* true delay minus `latency_s` */
    _Atomic double margin_s;    /* the least audio that was left in the ring, over 5 to 10 s */
    _Atomic uint64_t underruns; /* times that the frames ran out */
    _Atomic uint64_t overruns;  /* times that frames were skipped */
    struct latency_memory latency;
};

#endif
