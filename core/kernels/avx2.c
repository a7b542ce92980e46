/* AVX2 with FMA. */
#include <immintrin.h>
#include <stdint.h>
#include <string.h>

#include "kernels/kernel.h"

#define KERNEL_NAME "avx2"
#define HAS_VEC_ADD_PAIRS
#define CHAINS 4

#ifdef KERNEL_DOUBLE

#define KERNEL kernel_avx2_double
#define LANES 4
#define vec_splat _mm256_set1_pd
#define vec_fma _mm256_fmadd_pd
#define vec_max _mm256_max_pd
typedef double real;
typedef __m256d vec;

static inline vec vec_splat_pair(const real *pair)
{
    return _mm256_loadu2_m128d(pair, pair);
}

static inline void vec_zip_pairs(vec *out, vec a, vec b)
{
    out[0] = _mm256_permute2f128_pd(a, b, 0x20);
    out[1] = _mm256_permute2f128_pd(a, b, 0x31);
}

static inline vec vec_add_pairs(vec a, vec b)
{
    return _mm256_unpacklo_pd(a, b) + _mm256_unpackhi_pd(a, b);
}

static inline void vec_zip(vec *out, vec a, vec b)
{
    vec low = _mm256_unpacklo_pd(a, b), high = _mm256_unpackhi_pd(a, b);
    out[0] = _mm256_permute2f128_pd(low, high, 0x20);
    out[1] = _mm256_permute2f128_pd(low, high, 0x31);
}

#else

#define KERNEL kernel_avx2_float
#define LANES 8
#define HAS_VEC_POINTS
#define HAS_TRANSPOSE_PAIRS
#define HAS_VEC_SUM_FOUR
#define HAS_SPLIT_POSITIONS
#define vec_splat _mm256_set1_ps
#define vec_fma _mm256_fmadd_ps
typedef float real;
typedef __m256 vec;

static inline vec vec_splat_pair(const real *pair)
{
    double both;
    memcpy(&both, pair, sizeof both);
    return _mm256_castpd_ps(_mm256_set1_pd(both));
}

static inline void transpose_pairs(vec *v)
{
    for (unsigned i = 0; i < 2; i++) {
        vec low = _mm256_insertf128_ps(v[i], _mm256_castps256_ps128(v[i + 2]), 1);
        v[i + 2] = _mm256_insertf128_ps(v[i + 2], _mm256_extractf128_ps(v[i], 1), 0);
        v[i] = low;
    }
    for (unsigned i = 0; i < 4; i += 2) {
        vec low = _mm256_shuffle_ps(v[i], v[i + 1], 0x44);
        v[i + 1] = _mm256_shuffle_ps(v[i], v[i + 1], 0xee);
        v[i] = low;
    }
}

/* The positions are spread over the lanes in such an order that no shuffle has to cross the
 * middle of a vector. */
static inline void split_positions(uint32_t *index, real *z, size_t count, uint64_t position,
                                   uint64_t step)
{
    typedef uint64_t wide __attribute__((vector_size(32)));
    wide early = position + (wide){0, step, 4 * step, 5 * step}, late = early + 2 * step;
    for (size_t i = 0; i < count; i += LANES, early += LANES * step, late += LANES * step) {
        vec a = (vec)(early >> (FRACTION_BITS - 32)), b = (vec)(late >> (FRACTION_BITS - 32));
        __m256i fraction = (__m256i)_mm256_shuffle_ps(a, b, 0x88) ^ _mm256_set1_epi32(INT32_MIN);
        _mm256_storeu_si256((__m256i *)(index + i), (__m256i)_mm256_shuffle_ps(a, b, 0xdd));
        _mm256_storeu_ps(z + i, _mm256_cvtepi32_ps(fraction) * vec_splat(0x1p-32F));
    }
}

static inline void vec_sum_four(float *out, const vec *v)
{
    vec a = _mm256_unpacklo_ps(v[0], v[1]) + _mm256_unpackhi_ps(v[0], v[1]);
    vec b = _mm256_unpacklo_ps(v[2], v[3]) + _mm256_unpackhi_ps(v[2], v[3]);
    vec halves = _mm256_shuffle_ps(a, b, 0x44) + _mm256_shuffle_ps(a, b, 0xee);
    _mm_storeu_ps(out, _mm256_castps256_ps128(halves) + _mm256_extractf128_ps(halves, 1));
}

static inline vec vec_add_pairs(vec a, vec b)
{
    return _mm256_blend_ps(a, _mm256_moveldup_ps(b), 0xaa) +
           _mm256_blend_ps(_mm256_movehdup_ps(a), b, 0xaa);
}

static inline void vec_zip(vec *out, vec a, vec b)
{
    vec low = _mm256_unpacklo_ps(a, b), high = _mm256_unpackhi_ps(a, b);
    out[0] = _mm256_permute2f128_ps(low, high, 0x20);
    out[1] = _mm256_permute2f128_ps(low, high, 0x31);
}

/* Loads each lane's points as a row, and transposes: several times faster than a gather. */
static inline __attribute__((always_inline)) void vec_points(vec *out, const real *y,
                                                             const uint32_t *index)
{
    for (unsigned k = 0; k < 8; k += 4) {
        vec row[4];
        for (unsigned r = 0; r < 4; r++)
            row[r] = _mm256_loadu2_m128(y + index[r + 4] + k, y + index[r] + k);
        vec a = _mm256_unpacklo_ps(row[0], row[1]), b = _mm256_unpacklo_ps(row[2], row[3]);
        vec c = _mm256_unpackhi_ps(row[0], row[1]), d = _mm256_unpackhi_ps(row[2], row[3]);
        out[k] = _mm256_shuffle_ps(a, b, 0x44);
        out[k + 1] = _mm256_shuffle_ps(a, b, 0xee);
        out[k + 2] = _mm256_shuffle_ps(c, d, 0x44);
        out[k + 3] = _mm256_shuffle_ps(c, d, 0xee);
    }
}

#endif

#include "kernels/loops.h"
