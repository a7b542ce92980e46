/* AVX-512, its foundation instructions only. */
#include <immintrin.h>
#include <stdint.h>
#include <string.h>

#define KERNEL_NAME "avx512"
#define HAS_VEC_ADD_PAIRS
#define CHAINS 8
#define HAS_VEC_SLIDE

#ifdef KERNEL_DOUBLE

#define KERNEL kernel_avx512_double
#define LANES 8
#define vec_splat _mm512_set1_pd
#define vec_fma _mm512_fmadd_pd
#define vec_max _mm512_max_pd
#define vec_slide(a, b) ((vec)_mm512_alignr_epi64((__m512i)(b), (__m512i)(a), 1))
typedef double real;
typedef __m512d vec;

static inline vec vec_splat_pair(const real *pair)
{
    return _mm512_castps_pd(_mm512_broadcast_f32x4(_mm_castpd_ps(_mm_loadu_pd(pair))));
}

static inline void vec_zip_pairs(vec *out, vec a, vec b)
{
    out[0] = _mm512_permutex2var_pd(a, _mm512_setr_epi64(0, 1, 8, 9, 2, 3, 10, 11), b);
    out[1] = _mm512_permutex2var_pd(a, _mm512_setr_epi64(4, 5, 12, 13, 6, 7, 14, 15), b);
}

static inline vec vec_add_pairs(vec a, vec b)
{
    return _mm512_unpacklo_pd(a, b) + _mm512_unpackhi_pd(a, b);
}

static inline void vec_zip(vec *out, vec a, vec b)
{
    out[0] = _mm512_permutex2var_pd(a, _mm512_setr_epi64(0, 8, 1, 9, 2, 10, 3, 11), b);
    out[1] = _mm512_permutex2var_pd(a, _mm512_setr_epi64(4, 12, 5, 13, 6, 14, 7, 15), b);
}

#else

#define KERNEL kernel_avx512_float
#define LANES 16
#define HAS_VEC_POINTS
#define vec_splat _mm512_set1_ps
#define vec_fma _mm512_fmadd_ps
#define vec_slide(a, b) ((vec)_mm512_alignr_epi32((__m512i)(b), (__m512i)(a), 1))
typedef float real;
typedef __m512 vec;

static inline vec vec_splat_pair(const real *pair)
{
    double both;
    memcpy(&both, pair, sizeof both);
    return _mm512_castpd_ps(_mm512_set1_pd(both));
}

static inline void vec_zip_pairs(vec *out, vec a, vec b)
{
    __m512i low = _mm512_setr_epi32(0, 1, 16, 17, 2, 3, 18, 19, 4, 5, 20, 21, 6, 7, 22, 23);
    out[0] = _mm512_permutex2var_ps(a, low, b);
    out[1] = _mm512_permutex2var_ps(a, _mm512_add_epi32(low, _mm512_set1_epi32(8)), b);
}

static inline vec vec_add_pairs(vec a, vec b)
{
    return _mm512_mask_moveldup_ps(a, 0xaaaa, b) + _mm512_mask_movehdup_ps(b, 0x5555, a);
}

static inline void vec_zip(vec *out, vec a, vec b)
{
    __m512i low = _mm512_setr_epi32(0, 16, 1, 17, 2, 18, 3, 19, 4, 20, 5, 21, 6, 22, 7, 23);
    out[0] = _mm512_permutex2var_ps(a, low, b);
    out[1] = _mm512_permutex2var_ps(a, _mm512_add_epi32(low, _mm512_set1_epi32(8)), b);
}

static inline vec load_two_rows(const real *low, const real *high)
{
    __m512d both = _mm512_castpd256_pd512(_mm256_castps_pd(_mm256_loadu_ps(low)));
    return _mm512_castpd_ps(_mm512_insertf64x4(both, _mm256_castps_pd(_mm256_loadu_ps(high)), 1));
}

/* Loads each lane's points as a row, and transposes: several times faster than a gather. */
static inline __attribute__((always_inline)) void vec_points(vec *out, const real *y,
                                                             const uint32_t *index)
{
    vec part[2][4]; /* [h][k]: points k and k + 4 of lanes 8h to 8h + 7, in groups of four */
    for (unsigned h = 0; h < 2; h++, index += 8) {
        vec row[4];
        for (unsigned r = 0; r < 4; r++)
            row[r] = load_two_rows(y + index[r], y + index[r + 4]);
        vec a = _mm512_unpacklo_ps(row[0], row[1]), b = _mm512_unpacklo_ps(row[2], row[3]);
        vec c = _mm512_unpackhi_ps(row[0], row[1]), d = _mm512_unpackhi_ps(row[2], row[3]);
        part[h][0] = _mm512_shuffle_ps(a, b, 0x44);
        part[h][1] = _mm512_shuffle_ps(a, b, 0xee);
        part[h][2] = _mm512_shuffle_ps(c, d, 0x44);
        part[h][3] = _mm512_shuffle_ps(c, d, 0xee);
    }
    for (unsigned k = 0; k < 4; k++) {
        out[k] = _mm512_shuffle_f32x4(part[0][k], part[1][k], 0x88);
        out[k + 4] = _mm512_shuffle_f32x4(part[0][k], part[1][k], 0xdd);
    }
}

#endif

#include "kernels/loops.h"
