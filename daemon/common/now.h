/* The one clock that the supervisor and all workers read. NTP does not slew it. */
#ifndef VERNIER_NOW_H
#define VERNIER_NOW_H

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

/* Counts the time for which something has made no progress, but only while its watcher runs: a
 * freeze of the whole machine is nobody's hang. It must be asked several times a second. */
struct patience {
    double asked_s, waited_s;
};

static inline double patience_waited_s(struct patience *p, bool progress)
{
    double now = now_s();
    p->waited_s = progress ? 0 : p->waited_s + clamp(now - p->asked_s, 0, 0.25);
    p->asked_s = now;
    return p->waited_s;
}

static inline void sleep_s(double seconds)
{
    time_t whole = (time_t)seconds;
    nanosleep(&(struct timespec){whole, (long)((seconds - (double)whole) * 1e9)}, NULL);
}

#endif
