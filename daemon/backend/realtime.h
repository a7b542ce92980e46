/* Threads with realtime priority, and memory that stays in place for them. */
#ifndef VERNIER_BACKEND_REALTIME_H
#define VERNIER_BACKEND_REALTIME_H

#include <pthread.h>
#include <sys/types.h>

#include "base.h"

/* No audio thread busy-waits for longer than this in one cycle, at any sample rate. */
#define MAX_SPIN_NS 50000

/* Starts a thread with a small stack, since its stack will be locked in memory. */
bool realtime_thread_start(pthread_t *thread, void *(*run)(void *), void *context);

/* Locks all that is mapped now, each page once it is used. Meanwhile another thread that touches a
 * new page has to wait, and the first time takes milliseconds: so an end calls this before its
 * audio thread begins. MCL_FUTURE would make allocations fail under a low limit. */
bool realtime_lock_memory(void);

/* Brings these pages in, so that an audio thread can read and write them without a fault. A later
 * realtime_lock_memory() keeps them there. */
void realtime_prefault(void *memory, size_t bytes);

/* Does the same for the code and constants of this program, and of the libraries that an audio
 * thread calls. Call it once those are loaded. */
void realtime_prefault_code(void);

/* Does the same for the part of a thread's stack that lies beyond this frame of it. */
void realtime_prefault_stack(uintptr_t frame);

/* Returns zeroed memory whose pages are in, for free(); or NULL. */
void *realtime_allocate(size_t bytes);

/* Gives a thread this SCHED_FIFO priority, or the highest that the limits allow. Thread 0 is the
 * caller. */
void realtime_give(pid_t thread, int priority);

/* Tells whether the kernel runs the thread at a realtime priority. The C library cannot say,
 * since it does not know what rtkit has granted. */
bool realtime_holds(pid_t thread);

#endif
