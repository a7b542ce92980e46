/* Threads with realtime priority. */
#ifndef VERNIER_REALTIME_H
#define VERNIER_REALTIME_H

#include <pthread.h>
#include <sys/types.h>

#include "base.h"

/* With a small stack, since it will be locked in memory. */
bool realtime_thread_start(pthread_t *thread, void *(*run)(void *), void *context);

/* For the calling thread: this priority, or the highest that the limits allow. */
void realtime_take(int priority);

/* Whether the kernel runs the thread so. The C library does not know of what rtkit grants. */
bool realtime_holds(pid_t thread);

#endif
