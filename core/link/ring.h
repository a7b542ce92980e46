/* The source's half of a link: frames and their cycles, in memory that two processes may share.
 *
 * One writer, one reader, no locks. Every change is published by one atomic store, so either side
 * may die at any instruction and be replaced. Frames are numbered from 0 and never wrap. A run is
 * a stretch of frames with nothing missing from it. */
#ifndef VERNIER_LINK_RING_H
#define VERNIER_LINK_RING_H

#include <stdatomic.h>

#include "link/cycle.h"

#define RING_CYCLES 1024

/* A lock would be each process's own, and guard nothing. Doubles and floats go as integers do. */
_Static_assert(ATOMIC_BOOL_LOCK_FREE == 2 && ATOMIC_INT_LOCK_FREE == 2 &&
                   ATOMIC_LLONG_LOCK_FREE == 2,
               "atomics in shared memory must be lock-free");

struct ring_cycle {
    struct cycle cycle;
    int64_t start; /* the first of its frames */
    uint32_t run;
};

struct ring {
    unsigned channels;

    /* Written by the source. */
    _Atomic int64_t head; /* the next frame to be written */
    _Atomic int64_t run_start;
    _Atomic uint32_t run, rate_hz;
    _Atomic uint32_t ended_run; /* the last that was to stop on purpose */
    _Atomic uint32_t cycles_written;
    bool dropped; /* the last block found no room */

    /* Written by the sink. */
    _Alignas(64) _Atomic int64_t tail; /* the oldest frame that it may still read */
    _Atomic uint32_t cycles_read;

    _Alignas(64) struct ring_cycle cycles[RING_CYCLES];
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

/* The present run is about to stop, and that is no fault. */
void ring_end(struct ring *ring);

/* Takes the oldest reading, unless it belongs to a later run than `run`. */
REALTIME bool ring_take_cycle(struct ring *ring, uint32_t run, struct ring_cycle *reading);

#endif
