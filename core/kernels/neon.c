/* NEON. On 32-bit ARM it has no doubles and may have no fused multiply, and the compiler uses it
 * for an operator only if told by name. */
#include <arm_neon.h>

#define KERNEL_NAME "neon"
#ifdef __aarch64__
#define CHAINS 8
#else
#define CHAINS 4
#endif

#ifdef KERNEL_DOUBLE

#define KERNEL kernel_neon_double
#define LANES 2
#define vec_splat vdupq_n_f64
#define vec_max vmaxq_f64
#define vec_fma(a, b, c) vfmaq_f64(c, a, b)
typedef double real;
typedef float64x2_t vec;

static inline vec vec_splat_pair(const real *pair)
{
    return vld1q_f64(pair);
}

static inline void vec_zip(vec *out, vec a, vec b)
{
    out[0] = vzip1q_f64(a, b);
    out[1] = vzip2q_f64(a, b);
}

#else

#define KERNEL kernel_neon_float
#define LANES 4
#define vec_splat vdupq_n_f32
#define vec_add vaddq_f32
#define vec_sub vsubq_f32
#define vec_mul vmulq_f32
#ifdef __aarch64__
#define vec_fma(a, b, c) vfmaq_f32(c, a, b)
#else
#define vec_fma(a, b, c) vmlaq_f32(c, a, b)
#endif
typedef float real;
typedef float32x4_t vec;

static inline vec vec_splat_pair(const real *pair)
{
    return vcombine_f32(vld1_f32(pair), vld1_f32(pair));
}

static inline void vec_zip_pairs(vec *out, vec a, vec b)
{
    out[0] = vcombine_f32(vget_low_f32(a), vget_low_f32(b));
    out[1] = vcombine_f32(vget_high_f32(a), vget_high_f32(b));
}

static inline void vec_zip(vec *out, vec a, vec b)
{
    float32x4x2_t both = vzipq_f32(a, b);
    out[0] = both.val[0];
    out[1] = both.val[1];
}

#endif

#include "kernels/loops.h"
