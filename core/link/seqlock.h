/* A seqlock lets one writer publish a block of data to readers in other threads or processes, and
 * nobody ever waits. The counter is odd while the block changes. A reader copies the block, and
 * throws the copy away if the counter was odd or has moved meanwhile.
 *
 * A writer may be killed in the middle. The counter then stays odd until a successor has written.
 */
#ifndef VERNIER_LINK_SEQLOCK_H
#define VERNIER_LINK_SEQLOCK_H

#include <stdatomic.h>

#include "base.h"

struct seqlock {
    _Atomic uint32_t counter;
};

REALTIME static inline void seqlock_write_begin(struct seqlock *lock)
{
    uint32_t counter = atomic_load_explicit(&lock->counter, memory_order_relaxed);
    atomic_store_explicit(&lock->counter, counter | 1, memory_order_relaxed);
    atomic_thread_fence(memory_order_release);
}

REALTIME static inline void seqlock_write_end(struct seqlock *lock)
{
    uint32_t counter = atomic_load_explicit(&lock->counter, memory_order_relaxed);
    atomic_store_explicit(&lock->counter, counter + 1, memory_order_release);
}

/* Returns a ticket for seqlock_read_end(). */
REALTIME static inline uint32_t seqlock_read_begin(const struct seqlock *lock)
{
    return atomic_load_explicit(&lock->counter, memory_order_acquire);
}

/* Returns whether all that was read since seqlock_read_begin() is from one finished write. */
REALTIME static inline bool seqlock_read_end(const struct seqlock *lock, uint32_t ticket)
{
    atomic_thread_fence(memory_order_acquire);
    return ticket % 2 == 0 && ticket == atomic_load_explicit(&lock->counter, memory_order_relaxed);
}

#endif
