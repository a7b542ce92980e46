/* The link carries audio between two clocks. The source calls ring_push(): "these frames arrived
 * at time t". The sink calls link_pull(): "give me frames for time t". Nothing here reads a clock,
 * so the same code runs in virtual time.
 *
 * link_pull() belongs to the sink's audio thread, and the other calls to one other thread. */
#ifndef VERNIER_LINK_H
#define VERNIER_LINK_H

#include "link/latency.h"
#include "link/ring.h"
#include "vernier.h"

struct link_settings {
    struct vernier_design design;
    double gain;      /* a factor */
    double latency_s; /* 0 for auto */
    uint32_t serial;  /* comes back from link_service() once these settings are heard */
};

enum link_state {
    LINK_NO_SOURCE,   /* no frames arrive */
    LINK_BAD_LATENCY, /* the fixed latency is below least_latency_s */
    LINK_BAD_RATE,    /* the drift is beyond the limit */
    LINK_STARTING,    /* silent, while it measures the clocks or waits for frames */
    LINK_LOCKING,
    LINK_LOCKED,
};

/* Why the lock was last lost. */
enum link_upset {
    UPSET_NONE,
    UPSET_UNDERRUN,
    UPSET_SOURCE_GAP,
    UPSET_SINK_GAP,
    UPSET_PHASE_STEP,
    UPSET_RATE_CHANGE,
};

struct link_clock_report {
    _Atomic double measured_hz, jitter_s;
    _Atomic double learnt_slope;
    _Atomic uint32_t learnt_at_hz; /* 0 if nothing is learnt yet */
};

/* What the sink tells the world, and what it remembers for its successor. Starts as zeros. */
struct link_report {
    _Atomic enum link_state state;
    _Atomic enum link_upset upset;
    _Atomic double drift; /* a plain ratio, positive when the source runs fast */
    _Atomic double latency_s, least_latency_s;
    _Atomic double error_s;  /* positive when the delay is too long */
    _Atomic double margin_s; /* the least audio in hand, over the last 5 to 10 s */
    _Atomic uint64_t underruns, overruns;
    struct link_clock_report source, sink;
    struct latency_memory latency;
};

struct link;

/* `one_clock`: both ends run on one server, so that their ticks can be compared.
 * The design must be valid, and its strings must outlive the link. NULL when out of memory. */
struct link *link_new(struct ring *ring, struct link_report *report, bool one_clock,
                      const struct link_settings *settings);

/* The audio thread must have stopped. */
void link_free(struct link *link);

/* Takes effect through link_service(). */
void link_set(struct link *link, const struct link_settings *settings);

/* Designs the filter that the settings and rates call for, and hands it to the audio thread. Call
 * it often. Returns the serial of the last settings that are heard, or will be once sound starts.
 */
uint32_t link_service(struct link *link);

/* Fills cycle->frames of each channel. */
REALTIME void link_pull(struct link *link, float *const *out, const struct cycle *cycle);

#endif
