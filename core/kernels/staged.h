/* The loops for few channels. The FIR makes an oversampled signal, and the polynomial reads
 * that. A vector's lanes hold successive frames. */
#include "kernels/vector.h"

/* Moves `width` neighbouring vectors on by one sample, so that they begin at `x`. A load that
 * straddles two cache lines costs more than a shuffle, so where vec_slide() exists only the last
 * vector is loaded. The right-hand samples are not slid, because more shuffles would hold up the
 * arithmetic. */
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
            even[c] = vec_fma(vec_splat(tap[0]), vec_add(left[v], right[v]), even[c]);
            odd[c] = vec_fma(vec_splat(tap[1]), vec_sub(left[v], right[v]), odd[c]);
        }
        move_later(left, x + k + 1, width);
        for (size_t v = 0; v < width; v++)
            right[v] = vec_load(x + v * LANES + 2 * half - 2 - k);
    }
    for (size_t c = 0; c < pairs * width; c++) {
        size_t v = c / pairs, phase = first + c % pairs;
        const real *tap = taps + 2 * (c % pairs * half + half - 1);
        vec near = vec_splat(tap[0]), far = vec_splat(tap[1]);
        vec early = even[c], late = vec_sub(even[c], odd[c]);
        if (phases > 1)
            early = vec_add(early, odd[c]);
        out[v * phases + phases - 1 - phase] = vec_fma(near, right[v], vec_fma(far, left[v], late));
        out[v * phases + phase] = vec_fma(near, left[v], vec_fma(far, right[v], early));
    }
}

INLINE void oversample_block(real *y, const real *x, const struct kernel_fir *fir, size_t phases,
                             size_t pairs, size_t width)
{
    vec planar[CHAINS / 4 * MAX_OVERSAMPLING];
    for (size_t first = 0; 2 * first < phases; first += pairs)
        fold(planar, x, fir, phases, first, pairs, width);
#pragma GCC unroll 4
    for (size_t v = 0; v < width; v++) {
        vec_interleave(planar + v * phases, phases);
        for (size_t p = v * phases; p < (v + 1) * phases; p++)
            vec_store(y + p * LANES, planar[p]);
    }
}

INLINE void oversample_by(real *y, const real *x, size_t frames, const struct kernel_fir *fir,
                          size_t phases)
{
    size_t pairs = min_size((phases + 1) / 2, 4), width = min_size(CHAINS / pairs, 4), n = 0;
    /* A block of one vector is slow, since each sum waits for its own last step. So a count that
     * is not a multiple of four is made up with blocks of three. */
    size_t vectors = (frames + LANES - 1) / LANES,
           threes = width == 4 && vectors > 5 ? -vectors % 4 : 0;
    for (; n < threes * 3 * LANES; n += (size_t)3 * LANES)
        oversample_block(y + n * phases, x + n, fir, phases, pairs, min_size(width, 3));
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

/* Evaluates the weights. Two points that mirror each other have the same even powers of z, and
 * odd powers of opposite sign, so each pair takes one even and one odd polynomial. The values of
 * z are kept at the end of `weights`, where each is read before it is overwritten. */
INLINE void weigh_by(uint32_t *index, real *weights, size_t count, uint64_t position, uint64_t step,
                     const struct kernel_polynomial *polynomial, size_t points)
{
    const real(*coefficient)[MAX_POINTS / 2] = (const real(*)[MAX_POINTS / 2]) polynomial->z;
    size_t top = polynomial->order & ~1U, half = points / 2;
    count = (count + LANES - 1) / LANES * LANES;
    real *all_z = weights + (points - 1) * count;
    split_positions(index, all_z, count, position, step);
    for (size_t i = 0; i < count; i += LANES, weights += points * LANES) {
        vec z = vec_load(all_z + i), square = vec_mul(z, z), even[MAX_POINTS / 2],
            odd[MAX_POINTS / 2];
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
            vec_store(weights + (half - 1 - j) * LANES,
                      vec_fma(odd[j], vec_sub(vec_splat(0), z), even[j]));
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

/* Makes one vector of outputs. To keep rounding low, it sums from the outer points inward. */
INLINE void interpolate_vector(float *out, const real *y, const uint32_t *index,
                               const real *weights, size_t points)
{
    vec point[MAX_POINTS];
    vec_points(point, y, index);
    vec sum = point[0];
    if (points > 1)
        sum = vec_mul(sum, vec_load(weights));
    for (size_t n = 1; n < points; n++) {
        size_t k = n % 2 ? points - 1 - n / 2 : n / 2;
        sum = vec_fma(point[k], vec_load(weights + k * LANES), sum);
    }
    vec_store_floats(out, sum);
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
