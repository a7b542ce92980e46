/* The clock that the supervisor and all workers read. It is CLOCK_MONOTONIC_RAW, which NTP does
 * not slew. */
#ifndef VERNIER_COMMON_NOW_H
#define VERNIER_COMMON_NOW_H

#include <math.h>
#include <time.h>

#include "base.h"

REALTIME static inline int64_t now_ns(void)
{
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC_RAW, &t);
    return (int64_t)t.tv_sec * 1000000000 + t.tv_nsec;
}

REALTIME static inline double now_s(void)
{
    return (double)now_ns() * 1e-9;
}

/* Converts a recent time on CLOCK_MONOTONIC to our clock. If the thread is held up between its
 * two clock readings, the result is late, and never early. */
REALTIME static inline int64_t raw_ns_of(int64_t monotonic_ns)
{
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return now_ns() - ((int64_t)t.tv_sec * 1000000000 + t.tv_nsec - monotonic_ns);
}

/* Returns the timeout for a poll() that must end at `deadline_s`, which may be infinity. */
static inline int poll_timeout_ms(double deadline_s)
{
    return (int)ceil(1e3 * clamp(deadline_s - now_s(), 0, 1e6));
}

static inline void sleep_s(double seconds)
{
    time_t whole = (time_t)seconds;
    nanosleep(&(struct timespec){whole, (long)((seconds - (double)whole) * 1e9)}, NULL);
}

#endif
