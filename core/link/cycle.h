/* What an end tells a link at each of its wake-ups. Times are on a monotonic clock that both ends
 * share. Zeros, from `longest_frames` on, describe a plain cycle on a plain card. */
#ifndef VERNIER_LINK_CYCLE_H
#define VERNIER_LINK_CYCLE_H

#include "link/clock.h"

struct cycle {
    int64_t woke_ns;      /* when the end ran */
    int64_t timestamp_ns; /* when the card reached this cycle's tick; it may be late */
    uint32_t clock_id;    /* ends that give the same run on one clock, with the same ticks; not 0 */
    uint32_t frame_pos;   /* counts the frames before this cycle */
    uint32_t rate_hz, frames;

    uint32_t longest_frames; /* a longer period that may come, with no frame lost */
    bool discontinuity;      /* this end lost frames since its last cycle, or had none */
    bool clock_jumped;       /* the ticks leave out some time, as after an xrun of the card */
    bool no_timestamp;
    bool behind_clients;      /* other clients run first, and may take most of the period */
    float resolution_s;       /* the dates may hide a drift, until it adds up to this */
    float offset_s;           /* cycles are due this long after their dates */
    float external_latency_s; /* between that time and the converter */

    struct estimate due; /* of when this cycle is due; filled in by shared_clock_update() */
};

REALTIME static inline double cycle_longest_s(const struct cycle *c)
{
    return (double)(c->longest_frames > c->frames ? c->longest_frames : c->frames) / c->rate_hz;
}

#endif
