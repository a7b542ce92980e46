/* The kernels' loops, written once. Each instruction set's file is compiled twice, with and
 * without KERNEL_DOUBLE, and defines these before it includes this one:
 *
 *   KERNEL, KERNEL_NAME   the struct kernel to define
 *   real, vec, LANES      a sample, and a vector of LANES of them
 *   vec_splat, vec_fma    a value in every lane; a * b + c
 *   vec_max               the larger value in each lane; only with KERNEL_DOUBLE
 *   vec_zip               interleaves two vectors into two
 *   vec_zip_pairs         likewise, two lanes at a time; not with fewer than four lanes
 *   vec_splat_pair        two neighbouring values from memory, by turns in every lane
 *   CHAINS                how many pairs of running sums fit the registers
 *
 * and, where it has better than the plain ones:
 *
 *   vec_add, vec_sub, vec_mul
 *   vec_add_pairs         with HAS_VEC_ADD_PAIRS: a[0] + a[1], b[0] + b[1], a[2] + a[3] and so on;
 *                         the plain one is for up to four lanes
 *   vec_slide             with HAS_VEC_SLIDE: all of a but its first lane, then the first of b
 *   vec_points            with HAS_VEC_POINTS: out[k] = y[index[lane] + k], for k < 8
 *   transpose_pairs       with HAS_TRANSPOSE_PAIRS: see merged.h
 *   split_positions       with HAS_SPLIT_POSITIONS: see vector.h
 *   vec_sum_four          with HAS_VEC_SUM_FOUR: the sums of four vectors' lanes. It brings in
 *                         direct.h, so it is only for where that has been timed.
 *
 * Functions marked INLINE take counts that are constants at each call, so that the compiler can
 * unroll their loops.
 */
#include "kernels/merged.h"
#include "kernels/staged.h"
#ifdef HAS_VEC_SUM_FOUR
#include "kernels/direct.h"
#define DIRECT direct
#else
#define DIRECT NULL
#endif
#ifdef KERNEL_DOUBLE
#include "kernels/conceal.h"
#endif

static void load(void *to, size_t stride, size_t first, const float *const *channels,
                 size_t channel_count, size_t offset, size_t count)
{
    const size_t run = 16;
    real *x = (real *)to + first;
    for (size_t c = 0; c < channel_count; c++, x += stride) {
        const float *in = channels[c] + offset;
        if (count < run) {
            load_run(x, in, count);
            continue;
        }
        for (size_t i = 0; i + run < count; i += run)
            load_run(x + i, in + i, run);
        load_run(x + count - run, in + count - run, run);
    }
}

const struct kernel KERNEL = {
    .name = KERNEL_NAME,
    .real_size = sizeof(real),
    .lanes = LANES,
    .group = GROUP,
    .load = load,
    .oversample = oversample,
    .weigh = weigh,
    .interpolate = interpolate,
    .stack = stack,
    .convolve = convolve,
    .direct = DIRECT,
#ifdef KERNEL_DOUBLE
    .begin_concealment = begin_concealment,
    .conceal_block = conceal_block,
#endif
};
