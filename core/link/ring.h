/* The source's half of a link: frames and clock readings, in memory that two processes may share.
 *
 * One writer, one reader, no locks. Every change is published by one atomic store, so either side
 * may die at any instruction and be replaced. Frames are numbered from 0 and never wrap. A run is
 * a stretch of frames with nothing missing from it. */
#ifndef VERNIER_RING_H
#define VERNIER_RING_H

#include <stdatomic.h>

#include "base.h"

#define RING_READINGS 1024

/* A lock would be each process's own, and guard nothing. Doubles and floats go as integers do. */
_Static_assert(ATOMIC_BOOL_LOCK_FREE == 2 && ATOMIC_INT_LOCK_FREE == 2 &&
                   ATOMIC_LLONG_LOCK_FREE == 2,
               "atomics in shared memory must be lock-free");

/* One wake-up of an end. Zeros, from `tick` on, describe a plain cycle on a plain card. */
struct cycle {
    /* When the card reached this cycle's edge, on a monotonic clock that both ends share.
     * It may be late, never early. */
    int64_t time_ns;
    uint32_t rate_hz;
    uint32_t frames;
    uint32_t tick; /* the server's frame counter; read only when both ends are on one server */
    bool broken;   /* frames were lost since the last cycle, or there was none */
    bool shifted;  /* none were lost, but another clock drives the end from here on */
    bool rough;    /* the time is too coarse to measure the clock by */
    bool behind_clients; /* other clients run first, and may take most of the period */
    float waited_s;      /* from that time until the end ran */
    float grain_s;       /* the times may hide a drift, until it adds up to this */
};

struct ring_reading {
    struct cycle cycle;
    int64_t end; /* the frames before this one had arrived by then */
    uint32_t run;
};

struct ring {
    unsigned channels;

    /* Written by the source. */
    _Atomic int64_t head; /* the next frame to be written */
    _Atomic int64_t run_start;
    _Atomic uint32_t run, rate_hz, period_frames;
    _Atomic uint32_t readings_written;
    bool dropped; /* the last block found no room */

    /* Written by the sink. */
    _Alignas(64) _Atomic int64_t tail; /* the oldest frame that it may still read */
    _Atomic uint32_t readings_read;

    _Alignas(64) struct ring_reading readings[RING_READINGS];
    float samples[];
};

/* The size allows for the highest rate. Pages beyond ring_capacity() are never touched. */
size_t ring_bytes(unsigned channels);

/* `memory` is ring_bytes() of zeros, aligned to 64 bytes. */
struct ring *ring_init(void *memory, unsigned channels);

/* In frames; a power of two. */
REALTIME size_t ring_capacity(uint32_t rate_hz);
REALTIME float *ring_channel(struct ring *ring, unsigned channel);

/* "These frames arrived at this time." If the sink has left no room, they are dropped. */
REALTIME void ring_push(struct ring *ring, const float *const *in, const struct cycle *cycle);

/* Takes the oldest reading, unless it belongs to a later run than `run`. */
REALTIME bool ring_take_reading(struct ring *ring, uint32_t run, struct ring_reading *reading);

#endif
