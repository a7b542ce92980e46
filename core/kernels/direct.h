/* The loop for stereo between equal rates. It uses the merged filter, but a vector's lanes hold
 * neighbouring taps, so the evaluated taps never leave the registers. */
#include "kernels/vector.h"

/* Evaluates one vector of taps for each output of a tile, and adds their products with the input
 * to `sum`. The outputs' polynomials are interleaved, so that none waits for its own last step.
 * With `is_plain`, the tile lies in one phase and its outputs are one frame apart. */
INLINE void direct_step(vec (*sum)[TILE], const real *x, size_t stride, const real *table,
                        const struct places *p, size_t n, bool is_plain)
{
    vec taps[TILE];
    for (size_t power = 0; power <= 3; power++) {
        for (size_t i = 0; i < TILE; i++) {
            vec factor = vec_load(table + p->phase_at[is_plain ? n : n + i] + power * LANES);
            taps[i] = power ? vec_fma(taps[i], vec_splat(p->z[n + i]), factor) : factor;
        }
    }
    for (size_t c = 0; c < 2; c++)
        for (size_t i = 0; i < TILE; i++)
            sum[c][i] = vec_fma(
                taps[i], vec_load(x + c * stride + (is_plain ? p->frame[n] + i : p->frame[n + i])),
                sum[c][i]);
}

/* Makes one tile of both channels. To keep rounding low, the taps are summed from the outer ones
 * inward. */
INLINE void direct_tile(float *left, float *right, const real *x, size_t stride,
                        const struct places *p, size_t n, const struct kernel_merged *m,
                        bool is_plain)
{
    size_t early = 0, late = (2 * m->half - 1) / LANES * LANES;
    const real *table = m->table;
    vec sum[2][TILE];
    for (size_t i = 0; i < TILE; i++)
        sum[0][i] = sum[1][i] = vec_splat(0);
    for (; early < late; early += LANES, late -= LANES) {
        direct_step(sum, x + early, stride, table + 4 * early, p, n, is_plain);
        direct_step(sum, x + late, stride, table + 4 * late, p, n, is_plain);
    }
    if (early == late)
        direct_step(sum, x + early, stride, table + 4 * early, p, n, is_plain);
    vec_sum_four(left, sum[0]);
    vec_sum_four(right, sum[1]);
}

static void direct(const struct kernel_outputs *to, const void *x, size_t stride, uint64_t position,
                   uint64_t step, const struct kernel_merged *m)
{
    struct places p;
    float *left = to->out[0] + to->offset, *right = to->out[1] + to->offset, last[2][TILE];
    find_places(&p, to->count, position, step, m);
    for (size_t n = 0; n < to->count; n += TILE) {
        const uint32_t *at = p.phase_at + n;
        bool is_whole = n + TILE <= to->count;
        if (is_whole && p.frame[n + 3] == p.frame[n] + 3 &&
            !((at[0] ^ at[1]) | (at[0] ^ at[2]) | (at[0] ^ at[3]))) {
            direct_tile(left + n, right + n, x, stride, &p, n, m, true);
            continue;
        }
        direct_tile(last[0], last[1], x, stride, &p, n, m, false);
        for (size_t i = 0; i < min_size(to->count - n, TILE); i++) {
            left[n + i] = last[0][i];
            right[n + i] = last[1][i];
        }
    }
}
