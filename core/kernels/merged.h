/* The loops for many channels. The FIR and the polynomial are both linear, so together they are
 * one filter, whose taps are polynomials in the position. The taps are evaluated once for each
 * output, and serve every channel.
 *
 * A vector holds two neighbouring frames of each channel in a group, so eight channels fill the
 * widest vector. The outputs of a tile share their loads of the input, and their taps are
 * shifted instead, with zeros on both sides. Adding a zero changes nothing, and it does not
 * matter which of a channel's two lanes gets the even taps. So no result depends on where a
 * block begins. */
#include "kernels/vector.h"

#define PAIR ((size_t)(LANES > 1 ? 2 : 1))
#define GROUP (LANES / PAIR)
#define TILE ((size_t)KERNEL_TILE)
#define RUN ((size_t)KERNEL_RUN)
/* if these were inlined, the loops would run out of registers */
#define NOT_INLINED static __attribute__((noinline))
#define MAX_GROUPS ((size_t)CHAINS / 2)

#ifndef HAS_TRANSPOSE_PAIRS

/* Turns one vector for each channel of a group into one vector for each pair of frames, or back. */
INLINE void transpose_pairs(vec *v)
{
    for (size_t done = 1; done < GROUP; done *= 2) {
        vec zipped[GROUP + 1];
        for (size_t c = 0; 2 * c + 1 < GROUP; c++)
            vec_zip_pairs(zipped + 2 * c, v[c], v[c + GROUP / 2]);
        for (size_t c = 0; c < GROUP; c++)
            v[c] = zipped[c];
    }
}
#endif

INLINE void stack_vectors(real *restrict rows, const float *const *in, size_t n)
{
    vec v[GROUP];
    for (size_t c = 0; c < GROUP; c++)
        v[c] = vec_load_samples(in[c] + n);
    transpose_pairs(v);
    for (size_t c = 0; c < GROUP; c++)
        vec_store(rows + c * LANES, v[c]);
}

INLINE void stack_frame(real *restrict rows, size_t frame, const float *const *in, size_t n)
{
    for (size_t c = 0; c < GROUP; c++)
        load_run(rows + frame / PAIR * LANES + c * PAIR + frame % PAIR, in[c] + n, 1);
}

/* Interleaves each group's channels. Whole pairs of frames are moved as vectors, and an odd
 * frame at either end by itself. A group that is not full repeats its last channel. */
static void stack(void *to, size_t stride, size_t first, const float *const *channels,
                  size_t channel_count, size_t offset, size_t count)
{
    size_t lead = first % PAIR, end = count - (first + count) % PAIR;
    for (size_t g = 0; g < channel_count; g += GROUP) {
        real *rows = (real *)to + g * stride;
        const float *in[GROUP];
        for (size_t c = 0; c < GROUP; c++)
            in[c] = channels[min_size(g + c, channel_count - 1)] + offset;
        if (end < lead + LANES) {
            for (size_t n = 0; n < count; n++)
                stack_frame(rows, first + n, in, n);
            continue;
        }
        if (lead)
            stack_frame(rows, first, in, 0);
        for (size_t n = lead; n + LANES < end; n += LANES)
            stack_vectors(rows + (first + n) * GROUP, in, n);
        stack_vectors(rows + (first + end - LANES) * GROUP, in, end - LANES);
        if (end < count)
            stack_frame(rows, first + end, in, end);
    }
}

/* Where a tile of outputs reads the input with one half of its taps. */
struct tile {
    const real *taps[TILE]; /* each output's, shifted so that index 0 goes with frame `first` */
    size_t first;           /* the first pair of frames that any of the outputs reads */
    size_t last;            /* the last such pair, counted from `first` */

    /* The later half of the outputs has only zeros at `first`, and the earlier half at `last`.
     * Those products are then skipped. */
    bool staggered;
};

/* Evaluates the taps of `count` outputs by Horner's rule, and stores them with a gap of zeros
 * between their two halves. The outputs' polynomials are interleaved, so that none waits for its
 * own last step. */
INLINE void merge_some(real *restrict to, size_t count, const uint32_t *phase_at,
                       const real *places, const struct kernel_merged *m, bool one_phase)
{
    const real *table[2 * TILE], *middle = to + m->half / LANES * LANES;
    vec z[2 * TILE], v[2 * TILE];
    size_t at = 0;
    for (size_t i = 0; i < count; i++) {
        table[i] = (const real *)m->table + phase_at[one_phase ? 0 : i];
        z[i] = vec_splat(places[i]);
    }
    for (const uint8_t *order = m->orders; *order; order++, to += LANES, at += LANES) {
        for (size_t i = 0; i < count; i++)
            v[i] = vec_load(table[i] + at);
        size_t end = at + (size_t)*order * LANES;
        do {
            at += LANES;
            for (size_t i = 0; i < count; i++)
                v[i] = vec_fma(v[i], z[i], vec_load(table[i] + at));
        } while (at != end);
        if (to == middle) {
            for (size_t i = 0; i < count && m->half % LANES; i++) {
                vec left = vec_mul(v[i], vec_load(m->left_lanes));
                vec_store(to + i * m->row, left);
                v[i] = vec_sub(v[i], left);
            }
            to += m->gap;
        }
        for (size_t i = 0; i < count; i++)
            vec_store(to + i * m->row, v[i]);
    }
}

NOT_INLINED void merge(const uint32_t *phase_at, const real *z, size_t count,
                       const struct kernel_merged *merged)
{
    const struct kernel_merged copy = *merged, *m = &copy;
    real *taps = m->taps;
    uint32_t changes = 0;
    for (size_t i = 0; i < RUN; i++)
        changes |= phase_at[i] ^ phase_at[0];
    for (size_t n = 0; n < count && changes; n += TILE)
        merge_some(taps + n * m->row, TILE, phase_at + n, z + n, m, false);
    for (size_t n = 0; n < count && !changes; n += 2 * TILE) /* as is usual near a ratio of 1 */
        merge_some(taps + n * m->row, 2 * TILE, phase_at, z + n, m, true);
}

/* The input that a tile reads, for some groups. */
struct groups {
    const real *rows;
    size_t size, count;
};

/* One step of one half of the filter, for the outputs from `from` up to `to`. */
INLINE void accumulate(vec *sum, struct groups in, const struct tile *t,
                       const struct kernel_merged *m, bool right, size_t tap, size_t from,
                       size_t to)
{
    tap += right ? m->half : 0;
    for (size_t g = 0; sum && g < in.count; g++) {
        vec pairs = vec_load(in.rows + g * in.size + (t->first + tap) * GROUP);
        for (size_t i = from; i < to; i++)
            sum[g * TILE + i] = vec_fma(vec_splat_pair(t->taps[i] + tap + (right ? m->gap : 0)),
                                        pairs, sum[g * TILE + i]);
    }
}

/* Sums the products of the filter's two halves, or of one if `left` or `right` is NULL. To keep
 * rounding low, each half is summed from its small outer taps inward. */
INLINE void sum_halves(vec *left, vec *right, struct groups in, const struct tile *t,
                       const struct kernel_merged *m)
{
    size_t last = t->last, edge = t->staggered ? PAIR : 0;
    if (edge) {
        accumulate(left, in, t, m, false, 0, 0, TILE / 2);
        accumulate(right, in, t, m, true, last, TILE / 2, TILE);
    }
    for (size_t tap = edge; tap <= last - edge; tap += PAIR) {
        accumulate(left, in, t, m, false, tap, 0, TILE);
        accumulate(right, in, t, m, true, last - tap, 0, TILE);
    }
    if (edge) {
        accumulate(left, in, t, m, false, last, TILE / 2, TILE);
        accumulate(right, in, t, m, true, 0, 0, TILE / 2);
    }
}

/* Makes one tile of outputs for each group. The two halves are summed together if there are
 * enough registers, and otherwise one after the other. */
INLINE void convolve_tile(vec (*sums)[RUN / PAIR], size_t n, struct groups in, const struct tile *t,
                          const struct kernel_merged *m)
{
    vec left[MAX_GROUPS * TILE], right[MAX_GROUPS * TILE], parked[MAX_GROUPS * TILE];
    for (size_t k = 0; k < in.count * TILE; k++)
        left[k] = right[k] = vec_splat(0);
    if (2 * in.count <= MAX_GROUPS) {
        sum_halves(left, right, in, t, m);
    } else {
        sum_halves(left, NULL, in, t, m);
        for (size_t k = 0; k < in.count * TILE; k++)
            parked[k] = left[k];
        /* keeps the finished half in memory, and the other in registers */
        __asm__("" : "+m"(parked));
        sum_halves(NULL, right, in, t, m);
        for (size_t k = 0; k < in.count * TILE; k++)
            left[k] = parked[k];
    }
    for (size_t k = 0; k < in.count * TILE; k += PAIR)
        sums[k / TILE][(n + k % TILE) / PAIR] = vec_add_pairs(
            vec_add(left[k], right[k]), vec_add(left[k + PAIR - 1], right[k + PAIR - 1]));
}

/* Stores a group's sums as one buffer for each channel. */
INLINE void unstack(float *const *out, size_t channels, size_t offset, size_t count,
                    const vec *sums)
{
    for (size_t n = 0; n < count; n += LANES) {
        vec v[GROUP];
        for (size_t i = 0; i < GROUP; i++)
            v[i] = sums[n / PAIR + i];
        transpose_pairs(v);
        if (count - n >= LANES) {
            for (size_t c = 0; c < GROUP; c++)
                if (c < channels)
                    vec_store_floats(out[c] + offset + n, v[c]);
            continue;
        }
        float some[GROUP][LANES];
        for (size_t c = 0; c < GROUP; c++)
            vec_store_floats(some[c], v[c]);
        for (size_t c = 0; c < min_size(channels, GROUP); c++)
            memcpy(out[c] + offset + n, some[c], min_size(count - n, LANES) * sizeof(float));
    }
}

INLINE void convolve_run(size_t count, const real *rows, size_t group_size, const uint32_t *frame,
                         const struct kernel_merged *merged, size_t groups)
{
    const struct kernel_merged copy = *merged, *m = &copy;
    const real *taps = m->taps;
    for (size_t n = 0; n < count; n += TILE) {
        struct tile t = {.first = frame[n] / PAIR * PAIR};
        t.last = (frame[n + TILE - 1] + m->half - 1) / PAIR * PAIR - t.first;
        for (size_t i = 0; i < TILE; i++, taps += m->row)
            t.taps[i] = taps + t.first - frame[n + i];
        t.staggered = frame[n + TILE / 2] >= t.first + PAIR &&
                      frame[n + TILE / 2 - 1] + m->half <= t.first + t.last;
        convolve_tile(m->sums, n, (struct groups){rows, group_size, groups}, &t, m);
    }
}

/* Convolves as many of the groups as fit the registers, and returns how many that was. */
NOT_INLINED size_t convolve_groups(size_t count, const real *rows, size_t group_size,
                                   const uint32_t *frame, const struct kernel_merged *m,
                                   size_t groups)
{
    groups = groups >= MAX_GROUPS ? MAX_GROUPS : min_size(groups, 2);
    if (groups == MAX_GROUPS)
        convolve_run(count, rows, group_size, frame, m, MAX_GROUPS);
    else if (groups == 2)
        convolve_run(count, rows, group_size, frame, m, 2);
    else
        convolve_run(count, rows, group_size, frame, m, 1);
    return groups;
}

/* Where each output lies. */
struct places {
    uint32_t frame[KERNEL_MAX_MERGED];    /* the first input frame that it reads */
    uint32_t phase_at[KERNEL_MAX_MERGED]; /* the index of its phase in the table */
    real z[KERNEL_MAX_MERGED];            /* its position within that phase, from -1/2 to 1/2 */
};

INLINE void find_places(struct places *p, size_t count, uint64_t position, uint64_t step,
                        const struct kernel_merged *m)
{
    size_t whole = (count + RUN - 1) / RUN * RUN;
    uint32_t phases = m->phases, size = (uint32_t)m->phase_size;
    split_positions(p->frame, p->z, whole, position, step);
    for (size_t i = 0; i < whole; i++) {
        p->phase_at[i] = (p->frame[i] & (phases - 1)) * size;
        p->frame[i] >>= __builtin_ctz(phases);
    }
}

static void convolve(const struct kernel_outputs *to, const void *rows, size_t stride,
                     uint64_t position, uint64_t step, const struct kernel_merged *m)
{
    size_t groups = (to->channels + GROUP - 1) / GROUP;
    struct places p;
    find_places(&p, to->count, position, step, m);
    for (size_t n = 0; n < to->count; n += RUN) {
        size_t count = min_size(to->count - n, RUN);
        merge(p.phase_at + n, p.z + n, count, m);
        for (size_t first = 0, taken; first < groups; first += taken) {
            taken = convolve_groups(count, (const real *)rows + first * stride * GROUP,
                                    stride * GROUP, p.frame + n, m, groups - first);
            for (size_t g = first; g < first + taken; g++)
                unstack(to->out + g * GROUP, to->channels - g * GROUP, to->offset + n, count,
                        (const vec *)m->sums + (g - first) * RUN / PAIR);
        }
    }
}
