/* The ring buffer between a link's ends. It holds the source's frames and a description of each
 * of its cycles, in memory that two processes may share.
 *
 * There is one writer and one reader, and no lock. Every change is published by a single atomic
 * store, so either side may die at any instruction and be replaced. Ring positions count frames
 * from 0, and never wrap. A run is a stretch of frames with none missing; a discontinuity begins
 * a new run. */
#ifndef VERNIER_LINK_RING_H
#define VERNIER_LINK_RING_H

#include <stdatomic.h>

#include "link/cycle.h"

#define RING_CYCLES 1024

/* Where an atomic is not lock-free, each process would use a lock of its own, which guards
 * nothing. Atomic doubles and floats are implemented as integers of their size. */
_Static_assert(ATOMIC_BOOL_LOCK_FREE == 2 && ATOMIC_INT_LOCK_FREE == 2 &&
                   ATOMIC_LLONG_LOCK_FREE == 2,
               "atomics in shared memory must be lock-free");

struct ring_cycle {
    struct cycle cycle;
    int64_t start; /* ring position of its first frame */
    uint32_t run;  /* the run that it belongs to */
};

struct ring {
    unsigned channels;

    /* Written by the source. */
    _Atomic int64_t head;       /* position of the next frame to be written */
    _Atomic int64_t run_start;  /* position of the present run's first frame */
    _Atomic uint32_t run;       /* counts the runs */
    _Atomic uint32_t rate_hz;   /* of the present run */
    _Atomic uint32_t ended_run; /* the last run that was ended on purpose */
    _Atomic uint32_t cycles_written;
    bool dropped; /* the last period was dropped, because the ring was full */

    /* Written by the sink. */
    _Alignas(64) _Atomic int64_t tail; /* position of the oldest frame that it may still read */
    _Atomic uint32_t cycles_read;

    /* Written by the source. */
    _Alignas(64) struct ring_cycle cycles[RING_CYCLES];
    float samples[]; /* one channel after another; see ring_channel() */
};

/* Returns the size of a ring, which allows for the highest rate. At a lower rate, the pages
 * beyond ring_capacity() in each channel are never touched. */
size_t ring_bytes(unsigned channels);

/* `memory` is ring_bytes() of zeros, aligned to 64 bytes. */
struct ring *ring_init(void *memory, unsigned channels);

/* Returns how many frames the ring holds at this rate. That is a power of two. */
REALTIME size_t ring_capacity(uint32_t rate_hz);

/* Returns a channel's samples. Position p is at index p % ring_capacity(). */
REALTIME float *ring_channel(struct ring *ring, unsigned channel);

/* Appends one cycle's frames. If the sink has left no room, they are dropped. */
REALTIME void ring_push(struct ring *ring, const float *const *in, const struct cycle *cycle);

/* Announces that the present run is about to stop on purpose, so that the sink counts no
 * underrun. */
void ring_end(struct ring *ring);

/* Takes the oldest cycle that the sink has not seen. Returns false if there is none, or if it
 * belongs to a run after `run`. */
REALTIME bool ring_take_cycle(struct ring *ring, uint32_t run, struct ring_cycle *reading);

#endif
