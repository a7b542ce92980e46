/* What the loops build from an instruction set's vectors. */
#ifndef VERNIER_KERNELS_VECTOR_H
#define VERNIER_KERNELS_VECTOR_H

#include <math.h>
#include <string.h>

#include "kernels/kernel.h"

#if LANES < 4
#define vec_zip_pairs vec_zip /* never reached */
#endif

#ifndef vec_add
#define vec_add(a, b) ((a) + (b))
#define vec_sub(a, b) ((a) - (b))
#define vec_mul(a, b) ((a) * (b))
#endif

#define INLINE static inline __attribute__((always_inline))

INLINE vec vec_load(const real *from)
{
    vec v;
    memcpy(&v, from, sizeof v);
    return v;
}

INLINE void vec_store(real *to, vec v)
{
    memcpy(to, &v, sizeof v);
}

INLINE uint32_t bits_of(float value)
{
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

/* On the bits, so that a denormal never reaches the floating-point unit. */
INLINE void load_run(real *restrict x, const float *restrict in, size_t count)
{
    uint32_t low = bits_of(SAMPLE_FLOOR), range = bits_of(SAMPLE_CEILING) - low;
#pragma GCC unroll 1 /* unrolled first, it is not always vectorised */
    for (size_t i = 0; i < count; i++) {
        uint32_t bits = bits_of(in[i]);
        bits &= -(uint32_t)((bits & INT32_MAX) - low <= range);
        float sample;
        memcpy(&sample, &bits, sizeof sample);
        x[i] = sample;
    }
}

/* The same for one vector, which the compiler would not always make of it. */
INLINE vec vec_load_samples(const float *in)
{
    typedef int32_t words __attribute__((vector_size(LANES * sizeof(float))));
    typedef float floats __attribute__((vector_size(LANES * sizeof(float))));
    typedef real reals __attribute__((vector_size(sizeof(vec))));
    words bits;
    vec v;
    memcpy(&bits, in, sizeof bits);
    words size = bits & INT32_MAX;
    bits &= (size >= (int32_t)bits_of(SAMPLE_FLOOR)) & (size <= (int32_t)bits_of(SAMPLE_CEILING));
    reals samples = __builtin_convertvector((floats)bits, reals);
    memcpy(&v, &samples, sizeof v);
    return v;
}

#ifndef HAS_VEC_ADD_PAIRS
INLINE vec vec_add_pairs(vec a, vec b)
{
    vec v[2];
    vec_zip(v, a, b);
    if (LANES == 4)
        vec_zip_pairs(v, v[0], v[1]);
    if (LANES == 1)
        return a;
    return vec_add(v[0], v[1]);
}
#endif

/* Loads samples that are known to be within bounds. */
INLINE vec vec_load_floats(const float *in)
{
    real lanes[LANES];
    for (size_t lane = 0; lane < LANES; lane++)
        lanes[lane] = in[lane];
    return vec_load(lanes);
}

INLINE void vec_store_floats(float *out, vec v)
{
    real lanes[LANES];
    vec_store(lanes, v);
    for (size_t lane = 0; lane < LANES; lane++)
        out[lane] = (float)lanes[lane];
}

/* Interleaves a power of two of vectors in place, by perfect shuffles. */
INLINE void vec_interleave(vec *v, size_t count)
{
    vec zipped[MAX_OVERSAMPLING];
    for (size_t done = 1; done < count; done *= 2) {
        for (size_t i = 0; i < count / 2; i++)
            vec_zip(zipped + 2 * i, v[i], v[i + count / 2]);
        for (size_t i = 0; i < count; i++)
            v[i] = zipped[i];
    }
}

#ifndef HAS_VEC_POINTS
/* Loads each lane's points as a row, and transposes: several times faster than a gather. */
INLINE void vec_points(vec *out, const real *y, const uint32_t *index)
{
    for (size_t k = 0; k < MAX_POINTS; k += LANES) {
        for (size_t lane = 0; lane < LANES; lane++)
            out[k + lane] = vec_load(y + index[lane] + k);
        vec_interleave(out + k, LANES);
    }
}
#endif

#ifndef HAS_SPLIT_POSITIONS
/* Splits positions into indices, and z = fraction - 1/2 from the fraction's top 32 bits. */
INLINE void split_positions(uint32_t *restrict index, real *restrict z, size_t count,
                            uint64_t position, uint64_t step)
{
    for (size_t i = 0; i < count; i++, position += step) {
        uint32_t fraction = (uint32_t)(position >> (FRACTION_BITS - 32));
        index[i] = (uint32_t)(position >> FRACTION_BITS);
        z[i] = (real)(int32_t)(fraction ^ 0x80000000U) * (real)0x1p-32;
    }
}
#endif

#endif
