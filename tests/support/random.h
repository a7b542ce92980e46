/* Seeded random numbers that are the same on every machine: Steele, Lea and Flood's SplitMix64. */
#ifndef VERNIER_RANDOM_H
#define VERNIER_RANDOM_H

#include "base.h"

static inline uint64_t random_bits(uint64_t *seed)
{
    uint64_t bits = *seed += 0x9e3779b97f4a7c15U;
    bits = (bits ^ bits >> 30) * 0xbf58476d1ce4e5b9U;
    bits = (bits ^ bits >> 27) * 0x94d049bb133111ebU;
    return bits ^ bits >> 31;
}

static inline size_t random_below(uint64_t *seed, size_t limit)
{
    return (size_t)(random_bits(seed) % limit);
}

/* Never exactly `low`. */
static inline double random_between(uint64_t *seed, double low, double high)
{
    return low + (high - low) * (double)((random_bits(seed) >> 11) + 1) * 0x1p-53;
}

static inline void random_fill(uint64_t *seed, float *samples, size_t count)
{
    for (size_t i = 0; i < count; i++)
        samples[i] = (float)random_between(seed, -1, 1);
}

#endif
