/* Takes a whole bridge through a fixed script of faults, in virtual time, and times each cycle. The
 * cycles are those that a worker's audio thread runs, from the clock's estimator to the meter. */
#ifndef VERNIER_CYCLE_SCRIPT_H
#define VERNIER_CYCLE_SCRIPT_H

#include <time.h>

#include "base.h"

#define SCRIPT_RATE_HZ 48000
#define SCRIPT_S 10
#define SCRIPT_MAX_PERIOD_FRAMES 256
#define SCRIPT_MAX_LINKS 2

/* What a cycle had to do. One that did several of these counts for the last. */
enum path {
    PATH_STEADY,
    PATH_REFITTING,
    PATH_CROSS_FADING,
    PATH_STARTING,
    PATH_RECOVERING,
    PATH_CONCEALING,
    PATHS
};

struct script {
    unsigned channels;
    unsigned period_frames;
    unsigned links; /* that carry the same channels, and are mixed at the sink */
};

struct timed_cycle {
    enum path path;
    double least_ns; /* over all runs so far; 0 before the first */
};

static inline int64_t cpu_time_ns(void)
{
    struct timespec t;
    clock_gettime(CLOCK_THREAD_CPUTIME_ID, &t);
    return (int64_t)t.tv_sec * 1000000000 + t.tv_nsec;
}

static inline void keep_least(double *least_ns, int64_t ns)
{
    if (*least_ns == 0 || (double)ns < *least_ns)
        *least_ns = (double)ns;
}

/* Returns how many cycles the two ends run together. */
size_t script_cycles(const struct script *script);

/* Runs the script once. Every run has the same cycles in the same order. */
void script_run(const struct script *script, struct timed_cycle *cycles);

#endif
