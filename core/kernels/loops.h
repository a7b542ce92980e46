/* The kernels' loops, written once. Each instruction set's file is compiled twice, with and
 * without KERNEL_DOUBLE, and defines these before it includes this one:
 *
 *   KERNEL, KERNEL_NAME     the struct kernel to define
 *   real, vec, LANES        a sample, and a vector of LANES of them that knows + - *
 *   vec_splat, vec_fma      a value in every lane; a * b + c
 *   vec_zip                 interleaves two vectors into two
 *   CHAINS                  how many pairs of running sums fit the registers
 *   vec_slide               all of a but its first lane, then the first of b; only with
 * HAS_VEC_SLIDE vec_points              out[k] = y[index[lane] + k] for k < 8; only with
 * HAS_VEC_POINTS
 *
 * Lanes run across time. Counts that pick a loop's shape are constants after inlining.
 */
#include <math.h>
#include <string.h>

#include "kernels/kernel.h"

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

#ifndef HAS_VEC_POINTS
INLINE void vec_points(vec *out, const real *y, const uint32_t *index)
{
    for (size_t k = 0; k < MAX_POINTS; k++) {
        real lanes[LANES];
        for (size_t lane = 0; lane < LANES; lane++)
            lanes[lane] = y[index[lane] + k];
        out[k] = vec_load(lanes);
    }
}
#endif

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
    for (size_t i = 0; i < count; i++) {
        uint32_t bits = bits_of(in[i]);
        bits = (bits & INT32_MAX) - low <= range ? bits : 0;
        float sample;
        memcpy(&sample, &bits, sizeof sample);
        x[i] = sample;
    }
}

static void load(void *to, const float *in, size_t count)
{
    const size_t run = 16;
    real *x = to;
    if (count < run) {
        load_run(x, in, count);
        return;
    }
    for (size_t i = 0; i + run < count; i += run)
        load_run(x + i, in + i, run);
    load_run(x + count - run, in + count - run, run);
}

/* Moves `width` neighbouring vectors one sample later, to `x`. A wide load that straddles two cache
 * lines is dearer than a shuffle, so where there is a slide, only the leading vector is loaded.
 * Sliding the right-hand samples too is slower: the shuffles then crowd out the arithmetic. */
INLINE void move_later(vec *v, const real *x, size_t width)
{
    for (size_t i = 0; i < width; i++) {
#ifdef HAS_VEC_SLIDE
        if (i + 1 < width) {
            v[i] = vec_slide(v[i], v[i + 1]);
            continue;
        }
#endif
        v[i] = vec_load(x + i * LANES);
    }
}

/* Makes `pairs` mirrored pairs of phases, from `first` on, for `width` vectors of input.
 * The two phases of a pair read the same samples with their taps reversed, so one sum over
 * (left + right) and one over (left - right) give both, in half the multiplications.
 * To keep rounding low, the sums run from the small outer taps inward, and the two large middle
 * taps are added last, unfolded. */
INLINE void fold(vec *out, const real *x, const struct kernel_fir *fir, size_t phases, size_t first,
                 size_t pairs, size_t width)
{
    size_t half = fir->half_taps;
    const real *taps = (const real *)fir->taps + 2 * first * half;
    vec even[CHAINS], odd[CHAINS], left[CHAINS], right[CHAINS];
    for (size_t c = 0; c < pairs * width; c++)
        even[c] = odd[c] = vec_splat(0);
    for (size_t v = 0; v < width; v++) {
        left[v] = vec_load(x + v * LANES);
        right[v] = vec_load(x + v * LANES + 2 * half - 1);
    }
    for (size_t k = 0; k < half - 1; k++) {
        for (size_t c = 0; c < pairs * width; c++) {
            const real *tap = taps + 2 * (c % pairs * half + k);
            size_t v = c / pairs;
            even[c] = vec_fma(vec_splat(tap[0]), left[v] + right[v], even[c]);
            odd[c] = vec_fma(vec_splat(tap[1]), left[v] - right[v], odd[c]);
        }
        move_later(left, x + k + 1, width);
        for (size_t v = 0; v < width; v++)
            right[v] = vec_load(x + v * LANES + 2 * half - 2 - k);
    }
    for (size_t c = 0; c < pairs * width; c++) {
        size_t v = c / pairs, phase = first + c % pairs;
        const real *tap = taps + 2 * (c % pairs * half + half - 1);
        vec near = vec_splat(tap[0]), far = vec_splat(tap[1]);
        vec early = even[c], late = even[c] - odd[c];
        if (phases > 1)
            early += odd[c];
        out[v * phases + phases - 1 - phase] = vec_fma(near, right[v], vec_fma(far, left[v], late));
        out[v * phases + phase] = vec_fma(near, left[v], vec_fma(far, right[v], early));
    }
}

/* Puts one vector of each phase into time order, by log2(phases) perfect shuffles. */
INLINE void store_in_order(real *y, vec *planar, size_t phases)
{
    vec zipped[MAX_OVERSAMPLING];
    for (size_t done = 1; done < phases; done *= 2) {
        for (size_t p = 0; p < phases / 2; p++)
            vec_zip(zipped + 2 * p, planar[p], planar[p + phases / 2]);
        for (size_t p = 0; p < phases; p++)
            planar[p] = zipped[p];
    }
    for (size_t p = 0; p < phases; p++)
        vec_store(y + p * LANES, planar[p]);
}

INLINE void oversample_block(real *y, const real *x, const struct kernel_fir *fir, size_t phases,
                             size_t pairs, size_t width)
{
    vec planar[CHAINS / 4 * MAX_OVERSAMPLING];
    for (size_t first = 0; 2 * first < phases; first += pairs)
        fold(planar, x, fir, phases, first, pairs, width);
    for (size_t v = 0; v < width; v++)
        store_in_order(y + v * phases * LANES, planar + v * phases, phases);
}

INLINE void oversample_by(real *y, const real *x, size_t frames, const struct kernel_fir *fir,
                          size_t phases)
{
    size_t pairs = min_size((phases + 1) / 2, 4), width = min_size(CHAINS / pairs, 4), n = 0;
    for (; n + (width - 1) * LANES < frames; n += width * LANES)
        oversample_block(y + n * phases, x + n, fir, phases, pairs, width);
    for (; n < frames; n += LANES)
        oversample_block(y + n * phases, x + n, fir, phases, pairs, 1);
}

static void oversample(void *y, const void *x, size_t frames, const struct kernel_fir *fir)
{
    switch (fir->phases) {
    case 1:
        oversample_by(y, x, frames, fir, 1);
        break;
    case 2:
        oversample_by(y, x, frames, fir, 2);
        break;
    case 4:
        oversample_by(y, x, frames, fir, 4);
        break;
    case 8:
        oversample_by(y, x, frames, fir, 8);
        break;
    case 16:
        oversample_by(y, x, frames, fir, 16);
        break;
    default:
        oversample_by(y, x, frames, fir, MAX_OVERSAMPLING);
    }
}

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

/* The points on the two sides share their even powers of z, and the odd ones but for the sign.
 * The values of z wait at the end of `weights`, where they are read before they are overwritten. */
INLINE void weigh_by(uint32_t *index, real *weights, size_t count, uint64_t position, uint64_t step,
                     const struct kernel_polynomial *polynomial, size_t points)
{
    const real(*coefficient)[MAX_POINTS / 2] = (const real(*)[MAX_POINTS / 2]) polynomial->z;
    size_t top = polynomial->order & ~1U, half = points / 2;
    count = (count + LANES - 1) / LANES * LANES;
    real *all_z = weights + (points - 1) * count;
    split_positions(index, all_z, count, position, step);
    for (size_t i = 0; i < count; i += LANES, weights += points * LANES) {
        vec z = vec_load(all_z + i), square = z * z, even[MAX_POINTS / 2], odd[MAX_POINTS / 2];
        for (size_t j = 0; j < half; j++) {
            even[j] = vec_splat(coefficient[top][j]);
            odd[j] = vec_splat(coefficient[top + 1][j]);
        }
        for (size_t m = top; m > 0; m -= 2) {
            for (size_t j = 0; j < half; j++) {
                even[j] = vec_fma(even[j], square, vec_splat(coefficient[m - 2][j]));
                odd[j] = vec_fma(odd[j], square, vec_splat(coefficient[m - 1][j]));
            }
        }
        for (size_t j = 0; j < half; j++) {
            vec_store(weights + (half + j) * LANES, vec_fma(odd[j], z, even[j]));
            vec_store(weights + (half - 1 - j) * LANES, vec_fma(odd[j], -z, even[j]));
        }
    }
}

static void weigh(uint32_t *index, void *weights, size_t count, uint64_t position, uint64_t step,
                  const struct kernel_polynomial *polynomial)
{
    switch (polynomial->points) {
    case 1:
        weigh_by(index, weights, count, position, step, polynomial, 1);
        break;
    case 2:
        weigh_by(index, weights, count, position, step, polynomial, 2);
        break;
    case 4:
        weigh_by(index, weights, count, position, step, polynomial, 4);
        break;
    case 6:
        weigh_by(index, weights, count, position, step, polynomial, 6);
        break;
    default:
        weigh_by(index, weights, count, position, step, polynomial, MAX_POINTS);
    }
}

/* One vector of outputs, summed from the outer points inward. */
INLINE void interpolate_vector(float *out, const real *y, const uint32_t *index,
                               const real *weights, size_t points)
{
    vec point[MAX_POINTS];
    vec_points(point, y, index);
    vec sum = point[0];
    if (points > 1)
        sum *= vec_load(weights);
    for (size_t n = 1; n < points; n++) {
        size_t k = n % 2 ? points - 1 - n / 2 : n / 2;
        sum = vec_fma(point[k], vec_load(weights + k * LANES), sum);
    }
    real lanes[LANES];
    vec_store(lanes, sum);
    for (size_t lane = 0; lane < LANES; lane++)
        out[lane] = (float)lanes[lane];
}

INLINE void interpolate_by(float *out, size_t count, const real *y, const uint32_t *index,
                           const real *weights, size_t points)
{
    size_t i = 0;
    for (; i + LANES <= count; i += LANES)
        interpolate_vector(out + i, y, index + i, weights + i * points, points);
    if (i < count) {
        float last[LANES];
        interpolate_vector(last, y, index + i, weights + i * points, points);
        memcpy(out + i, last, (count - i) * sizeof *out);
    }
}

static void interpolate(float *out, size_t count, const void *y, const uint32_t *index,
                        const void *weights, unsigned points)
{
    switch (points) {
    case 1:
        interpolate_by(out, count, y, index, weights, 1);
        break;
    case 2:
        interpolate_by(out, count, y, index, weights, 2);
        break;
    case 4:
        interpolate_by(out, count, y, index, weights, 4);
        break;
    case 6:
        interpolate_by(out, count, y, index, weights, 6);
        break;
    default:
        interpolate_by(out, count, y, index, weights, MAX_POINTS);
    }
}

const struct kernel KERNEL = {KERNEL_NAME, sizeof(real), load, oversample, weigh, interpolate};
