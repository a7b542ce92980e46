/* A cycle is one wake-up of an end, in which it moves one period of audio. This is what the end
 * tells the link about it. All times are on one monotonic clock, which both ends share. The fields
 * from `longest_frames` on are zero for an ordinary cycle on an ordinary card. */
#ifndef VERNIER_LINK_CYCLE_H
#define VERNIER_LINK_CYCLE_H

#include "link/clock.h"

struct cycle {
    int64_t woke_ns;      /* when the end's thread ran */
    int64_t timestamp_ns; /* when the card reached `frame_pos`; it may be late */
    uint32_t clock_id;    /* ends with equal ids share a clock and its frame positions; never 0 */
    uint32_t frame_pos;   /* the number of frames before this cycle; it wraps */
    uint32_t rate_hz;     /* nominal rate */
    uint32_t frames;      /* in this cycle */

    uint32_t longest_frames; /* the period may grow to this without any frame being lost */
    bool discontinuity;      /* this end lost frames since its last cycle, or this is its first */
    bool clock_jumped;       /* `frame_pos` leaves out some time, as after an xrun of the card */
    bool no_timestamp;       /* `timestamp_ns` is not valid */
    bool by_pointer; /* the timestamp comes from the card's position, so no other thread can have
                        delayed it */
    bool behind_clients; /* other clients run before this end, and may take most of the period */
    float resolution_s;  /* timestamps move in steps of this size, as on USB; 0 if they are fine */
    float offset_s;      /* a cycle is due this long after its timestamp; it may be negative */
    float external_latency_s; /* between the time that the cycle is due and the converter */

    struct estimate due; /* when this cycle is due; shared_clock_update() fills it in */
};

/* Returns the longest period that the end may have. */
REALTIME static inline double cycle_longest_s(const struct cycle *c)
{
    return (double)(c->longest_frames > c->frames ? c->longest_frames : c->frames) / c->rate_hz;
}

#endif
