/* NEON, on 64-bit ARM. */
#include <arm_neon.h>

#define KERNEL_NAME "neon"
#define CHAINS 8

#ifdef KERNEL_DOUBLE

#define KERNEL kernel_neon_double
#define LANES 2
#define vec_splat vdupq_n_f64
#define vec_fma(a, b, c) vfmaq_f64(c, a, b)
typedef double real;
typedef float64x2_t vec;

static inline void vec_zip(vec *out, vec a, vec b)
{
    out[0] = vzip1q_f64(a, b);
    out[1] = vzip2q_f64(a, b);
}

#else

#define KERNEL kernel_neon_float
#define LANES 4
#define HAS_VEC_POINTS
#define vec_splat vdupq_n_f32
#define vec_fma(a, b, c) vfmaq_f32(c, a, b)
typedef float real;
typedef float32x4_t vec;

static inline void vec_zip(vec *out, vec a, vec b)
{
    out[0] = vzip1q_f32(a, b);
    out[1] = vzip2q_f32(a, b);
}

/* Loads each lane's points as a row; two rounds of zips transpose four rows. */
static inline __attribute__((always_inline)) void vec_points(vec *out, const real *y,
                                                             const uint32_t *index)
{
    for (unsigned k = 0; k < 8; k += 4) {
        vec even[2], odd[2];
        vec_zip(even, vld1q_f32(y + index[0] + k), vld1q_f32(y + index[2] + k));
        vec_zip(odd, vld1q_f32(y + index[1] + k), vld1q_f32(y + index[3] + k));
        vec_zip(out + k, even[0], odd[0]);
        vec_zip(out + k + 2, even[1], odd[1]);
    }
}

#endif

#include "kernels/loops.h"
