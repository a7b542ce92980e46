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
struct clock_news {
    int64_t woke_ns, date_ns; /* of its last cycle; and of the last reading */
    uint32_t cycle_tick, tick, rate_hz;
    double offset_s;
    struct estimate estimate; /* at the last reading */
};

struct clock_record {
    _Atomic uint32_t clock_id; /* that it leads, or last led; else 0 */
    _Atomic uint32_t version;  /* odd while the rest changes */
    struct clock_news news;
    struct clock clock;
};

struct timekeeper {
    /* The owner sets these, and zeros the rest. */
    struct clock_record *records, *own;
    size_t count;
    double recalled_slope; /* from another day */
    uint32_t recalled_hz;  /* at which it was learnt; 0 if nothing was */

    const struct clock_record *leader;
    struct clock_news news; /* the last that was read whole */
    uint32_t clock_id, slipped_tick;
    bool awaits_phase;
    int64_t next_date_ns;
    double turn; /* sets the time to the next date */
};

/* Dates come in patterns, and readings at even steps could meet only the late ones. This goes
 * through 0 to 1 with no pattern of its own. */
REALTIME static inline double golden_turn(double turn)
{
    return turn + (turn < 0.381966 ? 0.618034 : -0.381966);
}

/* Whether the next cycle's date will be used, and is worth what it costs to find. */
REALTIME bool timekeeper_wants_date(const struct timekeeper *t, int64_t now_ns);

/* Whether a date that may be a frame late is near enough to the earliest for that to matter. */
REALTIME bool timekeeper_wants_exact(const struct timekeeper *t, const struct cycle *cycle);

REALTIME static inline bool timekeeper_leads(const struct timekeeper *t)
{
    return t->leader == t->own;
}

/* Takes the cycle's date, and fills in when it is due. A follower's cycle gets the leader's date in
 * place of its own. */
REALTIME void timekeeper_date(struct timekeeper *t, struct cycle *cycle);

#endif
