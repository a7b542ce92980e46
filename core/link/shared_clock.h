/* Keeps one estimate of each clock, however many ends run on it.
 *
 * Each end owns one record in a table that processes may share, and writes to no other. Of the ends
 * on one clock, one is the leader: it takes timestamps and runs the estimator. The others follow
 * its estimate. When the leader stops, a follower carries on from a copy of its estimator. Nobody
 * waits for anybody, and any process may die at any instruction. */
#ifndef VERNIER_LINK_SHARED_CLOCK_H
#define VERNIER_LINK_SHARED_CLOCK_H

#include "link/cycle.h"
#include "link/seqlock.h"

/* What a leader publishes in each cycle. */
struct clock_snapshot {
    int64_t woke_ns;      /* when the leader last ran */
    uint32_t cycle_pos;   /* frame position of that cycle */
    int64_t timestamp_ns; /* the latest timestamp, which may be from an earlier cycle */
    uint32_t frame_pos;   /* frame position of that timestamp */
    uint32_t rate_hz;     /* nominal rate */
    float resolution_s;   /* as in struct cycle */
    bool by_pointer;      /* likewise */
    double offset_s; /* as in struct cycle; it is taken from the first timestamp of each epoch */
    struct estimate estimate; /* at `frame_pos` */
};

struct clock_record {
    _Atomic uint32_t clock_id; /* the clock that the owner leads, or last led; else 0 */
    struct seqlock lock;       /* guards the rest */
    struct clock_snapshot snapshot;
    struct clock clock;
};

/* What an end knew of a clock when it moved to another. Zeros stand for nothing. */
struct former_clock {
    uint32_t clock_id;
    uint32_t rate_hz;
    double drift;
};

/* One end's view of the table. The owner sets the first five fields, and zeros the rest. */
struct shared_clock {
    struct clock_record *records; /* the table */
    struct clock_record *own;     /* this end's record in it */
    size_t count;                 /* of records in the table */
    double stored_drift;          /* measured on another day; positive for a fast card */
    uint32_t stored_rate_hz; /* the nominal rate at which it was measured; 0 if there is none */

    const struct clock_record *leader; /* NULL before the first cycle on a clock */
    struct clock_snapshot snapshot;    /* the leader's latest that was read whole */
    uint32_t clock_id;                 /* of the last cycle */
    struct former_clock former[2];     /* the last two that it left, the latest first */
    uint32_t jump_pos;         /* frame position at which this follower last saw the clock jump */
    bool awaits_epoch;         /* the leader has not yet reached that position */
    int64_t next_timestamp_ns; /* when the leader next wants a timestamp */
    double dither;             /* 0 to 1; varies the interval between timestamps */
};

/* Returns the next value of a sequence that covers 0 to 1 evenly and never repeats. Lateness comes
 * in patterns, so samples at a fixed interval might meet only the late timestamps. */
REALTIME static inline double golden_ratio_next(double value)
{
    return value + (value < 0.381966 ? 0.618034 : -0.381966);
}

/* Tells whether a timestamp for the next cycle is worth the time that it takes to get one. */
REALTIME bool shared_clock_wants_timestamp(const struct shared_clock *s, int64_t now_ns);

/* Tells whether the cycle's timestamp, which may be one frame late, is worth refining. That is so
 * only if it is early enough to move the line. */
REALTIME bool shared_clock_wants_exact(const struct shared_clock *s, const struct cycle *cycle);

REALTIME static inline bool shared_clock_is_leader(const struct shared_clock *s)
{
    return s->leader == s->own;
}

/* Takes the cycle's timestamp, and fills in `cycle->due`. A follower's cycle gets the leader's
 * timestamp in place of its own, so that a recording of it can be replayed alone. */
REALTIME void shared_clock_update(struct shared_clock *s, struct cycle *cycle);

#endif
