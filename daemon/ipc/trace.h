/* An end's latest cycles, for `vernierctl record`. The audio thread overwrites the oldest, and
 * never waits for a reader. */
#ifndef VERNIER_IPC_TRACE_H
#define VERNIER_IPC_TRACE_H

#include <stdatomic.h>

#include "link/cycle.h"

#define TRACE_CYCLES 1024

struct trace {
    _Atomic uint64_t written; /* counts the cycles; number n lies at index n % TRACE_CYCLES */
    struct cycle cycles[TRACE_CYCLES];
};

REALTIME static inline void trace_add(struct trace *t, const struct cycle *cycle)
{
    uint64_t written = atomic_load_explicit(&t->written, memory_order_relaxed);
    atomic_thread_fence(memory_order_release);
    t->cycles[written % TRACE_CYCLES] = *cycle;
    atomic_store_explicit(&t->written, written + 1, memory_order_release);
}

/* Copies the cycle with the number `*number`, or the oldest that is left if that one has been
 * overwritten, and advances the number. Returns false if there is no such cycle yet. */
static inline bool trace_take(const struct trace *t, uint64_t *number, struct cycle *cycle)
{
    for (uint64_t written; *number < (written = t->written);) {
        if (written - *number >= TRACE_CYCLES)
            *number = written - TRACE_CYCLES + 1;
        *cycle = t->cycles[*number % TRACE_CYCLES];
        atomic_thread_fence(memory_order_acquire);
        if (t->written - (*number)++ < TRACE_CYCLES)
            return true;
    }
    return false;
}

#endif
