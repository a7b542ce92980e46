/* Keeps one estimate of each clock, however many ends run on it.
 *
 * Each end has a record, in a table that processes may share, and writes no other. Of the ends on
 * one clock, one leads: it alone needs dates, and the rest follow its estimate. When it stops,
 * another carries on from a copy. Nobody waits, and anybody may die at any instruction. */
#ifndef VERNIER_LINK_SHARED_CLOCK_H
#define VERNIER_LINK_SHARED_CLOCK_H

#include <stdatomic.h>

#include "link/cycle.h"

/* The latest word of a leader. */
struct clock_snapshot {
    int64_t woke_ns, timestamp_ns; /* of its last cycle; and of the last reading */
    uint32_t cycle_pos, frame_pos, rate_hz;
    double offset_s;
    struct estimate estimate; /* at the last reading */
};

struct clock_record {
    _Atomic uint32_t clock_id; /* that it leads, or last led; else 0 */
    _Atomic uint32_t version;  /* odd while the rest changes */
    struct clock_snapshot snapshot;
    struct clock clock;
};

struct shared_clock {
    /* The owner sets these, and zeros the rest. */
    struct clock_record *records, *own;
    size_t count;
    double stored_slope;     /* from another day */
    uint32_t stored_rate_hz; /* at which it was learnt; 0 if nothing was */

    const struct clock_record *leader;
    struct clock_snapshot snapshot; /* the last that was read whole */
    uint32_t clock_id, jump_pos;
    bool awaits_epoch;
    int64_t next_timestamp_ns;
    double turn; /* sets the time to the next date */
};

/* Dates come in patterns, and readings at even steps could meet only the late ones. This goes
 * through 0 to 1 with no pattern of its own. */
REALTIME static inline double golden_ratio_next(double turn)
{
    return turn + (turn < 0.381966 ? 0.618034 : -0.381966);
}

/* Whether the next cycle's date will be used, and is worth what it costs to find. */
REALTIME bool shared_clock_wants_timestamp(const struct shared_clock *t, int64_t now_ns);

/* Whether a date that may be a frame late is near enough to the earliest for that to matter. */
REALTIME bool shared_clock_wants_exact(const struct shared_clock *t, const struct cycle *cycle);

REALTIME static inline bool shared_clock_is_leader(const struct shared_clock *t)
{
    return t->leader == t->own;
}

/* Takes the cycle's date, and fills in when it is due. A follower's cycle gets the leader's date in
 * place of its own. */
REALTIME void shared_clock_update(struct shared_clock *t, struct cycle *cycle);

#endif
