/* The product's limits, and the few helpers that every part uses. */
#ifndef VERNIER_BASE_H
#define VERNIER_BASE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define MAX_CHANNELS 128
#define MIN_RATE_HZ 8000
#define MAX_RATE_HZ 384000
#define MIN_PERIOD_FRAMES 16
#define MAX_PERIOD_FRAMES 16384
#define MAX_DRIFT_PPM 2000

#define PI 3.14159265358979323846
#define COUNT(array) (sizeof(array) / sizeof((array)[0]))

/* Marks a function that runs on the audio thread. It must not allocate, lock, log or block. The
 * attribute makes the linker place these functions together, because each cycle starts with cold
 * caches. */
#define REALTIME __attribute__((hot))

static inline size_t min_size(size_t a, size_t b)
{
    return a < b ? a : b;
}

static inline double clamp(double value, double low, double high)
{
    return value < low ? low : value > high ? high : value;
}

#endif
