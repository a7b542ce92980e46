/* The last cycles of an end, in memory that other processes read. The writer never waits for them.
 */
#ifndef VERNIER_RECORDING_TRACE_H
#define VERNIER_RECORDING_TRACE_H

#include <stdatomic.h>

#include "link/cycle.h"

#define TRACE_CYCLES 1024

struct trace {
    _Atomic uint64_t written;
    struct cycle cycles[TRACE_CYCLES];
};

REALTIME static inline void trace_add(struct trace *t, const struct cycle *cycle)
{
    uint64_t written = atomic_load_explicit(&t->written, memory_order_relaxed);
    atomic_thread_fence(memory_order_release);
    t->cycles[written % TRACE_CYCLES] = *cycle;
    atomic_store_explicit(&t->written, written + 1, memory_order_release);
}

/* Takes the cycle of that number, or the oldest that is left after it, and counts on. Returns false
 * if there is none yet. */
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
