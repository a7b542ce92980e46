/* SSE2, which every x86-64 has. */
#include <emmintrin.h>

#define KERNEL_NAME "sse2"
#define CHAINS 4
#define vec_fma(a, b, c) ((a) * (b) + (c))

#ifdef KERNEL_DOUBLE

#define KERNEL kernel_sse2_double
#define LANES 2
#define vec_splat _mm_set1_pd
#define vec_max _mm_max_pd
typedef double real;
typedef __m128d vec;

static inline vec vec_splat_pair(const real *pair)
{
    return _mm_loadu_pd(pair);
}

static inline void vec_zip(vec *out, vec a, vec b)
{
    out[0] = _mm_unpacklo_pd(a, b);
    out[1] = _mm_unpackhi_pd(a, b);
}

#else

#define KERNEL kernel_sse2_float
#define LANES 4
#define vec_splat _mm_set1_ps
typedef float real;
typedef __m128 vec;

static inline vec vec_splat_pair(const real *pair)
{
    return _mm_castsi128_ps(_mm_shuffle_epi32(_mm_loadl_epi64((const void *)pair), 0x44));
}

static inline void vec_zip_pairs(vec *out, vec a, vec b)
{
    out[0] = _mm_movelh_ps(a, b);
    out[1] = _mm_movehl_ps(b, a);
}

static inline void vec_zip(vec *out, vec a, vec b)
{
    out[0] = _mm_unpacklo_ps(a, b);
    out[1] = _mm_unpackhi_ps(a, b);
}

#endif

#include "kernels/loops.h"
