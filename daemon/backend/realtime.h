/* Threads with realtime priority, and memory that stays in place for them. */
#ifndef VERNIER_BACKEND_REALTIME_H
#define VERNIER_BACKEND_REALTIME_H

#include <pthread.h>
#include <sys/types.h>

#include "base.h"

/* Starts a thread with a small stack, since its stack will be locked in memory. */
bool realtime_thread_start(pthread_t *thread, void *(*run)(void *), void *context);

/* Locks all that is mapped now, each page once it is used. Meanwhile another thread that touches a
 * new page has to wait, and the first time takes milliseconds: so an end calls this before its
 * audio thread begins. MCL_FUTURE would make allocations fail under a low limit. */
bool realtime_lock_memory(void);

/* Gives a thread this SCHED_FIFO priority, or the highest that the limits allow. Thread 0 is the
 * caller. */
void realtime_give(pid_t thread, int priority);

/* Tells whether the kernel runs the thread at a realtime priority. The C library cannot say,
 * since it does not know what rtkit has granted. */
bool realtime_holds(pid_t thread);

#endif
