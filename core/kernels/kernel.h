/* The resampler's inner loops, once for each instruction set and precision.
 *
 * `void *` data is float or double, as `real_size` says. Kernels work in whole vectors: except for
 * the `float` arguments, which are exact, they may read and write up to KERNEL_SLACK items past
 * the count. Every lane does the same arithmetic, so no result depends on where a block begins. */
#ifndef VERNIER_KERNELS_KERNEL_H
#define VERNIER_KERNELS_KERNEL_H

#include "design/interpolator.h"

#define KERNEL_SLACK 16
#define KERNEL_TILE 4 /* the outputs that the merged loops make at once */
#define KERNEL_RUN 32 /* the outputs whose taps they keep */
#define KERNEL_MAX_GROUPS 4
#define KERNEL_MAX_MERGED 160 /* in one call: a period of 128 stays whole at a ratio near 1 */

/* Positions and steps are fixed point. 44 bits keep the frame count exact for days. */
#define FRACTION_BITS 44
#define FIXED_ONE ((uint64_t)1 << FRACTION_BITS)

/* Samples outside these bounds become 0. Above the lower one, no product is ever denormal. */
#define SAMPLE_FLOOR 0x1p-50F
#define SAMPLE_CEILING 0x1p32F

struct kernel_fir {
    unsigned phases, half_taps;
    /* For each mirrored pair of phases, from the outermost tap inward: the factors of the sum and
     * of the difference of the two samples at that distance. The innermost are not folded: they
     * are the factors of the nearer sample and of the farther one. */
    const void *taps;
};

struct kernel_polynomial {
    unsigned points, order;
    const void *z; /* [MAX_ORDER + 1][MAX_POINTS / 2] */
};

/* The FIR and the polynomial as one filter. */
struct kernel_merged {
    unsigned phases;
    const uint8_t *orders; /* for each vector of taps, from 1; then a 0 */
    size_t half;           /* taps on each side; even */
    size_t phase_size;
    const void *table; /* [phases][vectors of taps][order + 1][lanes], the highest power first */
    const void *left_lanes; /* in the vector that holds the middle: 1 before it, and 0 after */

    /* Scratch for the taps of KERNEL_RUN outputs, `row` apart. Before, between and after their
     * halves stand `gap` zeros: whole vectors, and two more than a tile spans frames. */
    void *taps;
    size_t row, gap;
    void *sums; /* up to KERNEL_RUN vectors for each of KERNEL_MAX_GROUPS */
};

struct kernel_outputs {
    float *const *out;
    size_t channels, offset, count;
};

/* Copies `count` frames from `offset` to frame `first` of `x`, which has room for `stride` of each
 * channel. Samples that are out of bounds are silenced. */
typedef void kernel_intake(void *x, size_t stride, size_t first, const float *const *in,
                           size_t channels, size_t offset, size_t count);

struct kernel {
    const char *name;
    size_t real_size, lanes;
    size_t group;        /* channels that share a vector in the merged loops */
    kernel_intake *load; /* one channel after another */

    /* y[n * phases + p], for n < frames, lies (p + 1/2) / phases after x[n + half_taps - 1]. */
    void (*oversample)(void *y, const void *x, size_t frames, const struct kernel_fir *fir);
    /* For output i at position + i * step: the index of its first point, and its weights, in a
     * layout of the kernel's own that takes `points` values an output. */
    void (*weigh)(uint32_t *index, void *weights, size_t count, uint64_t position, uint64_t step,
                  const struct kernel_polynomial *polynomial);
    void (*interpolate)(float *out, size_t count, const void *y, const uint32_t *index,
                        const void *weights, unsigned points);

    kernel_intake *stack; /* each group's channels interleaved */
    /* The FIR and the polynomial at once. Each group's rows have room for `stride` frames.
     * Positions count the filter's phases. It reads on to a whole tile of outputs. */
    void (*convolve)(const struct kernel_outputs *to, const void *rows, size_t stride,
                     uint64_t position, uint64_t step, const struct kernel_merged *m);
    /* The same for two channels that are not stacked, and a filter of cubics. May be NULL. */
    void (*direct)(const struct kernel_outputs *to, const void *x, size_t stride, uint64_t position,
                   uint64_t step, const struct kernel_merged *m);
};

/* The kernels that this CPU runs, best first, ending in plain C; NULL past the last. */
const struct kernel *kernel_get(size_t rank, bool precise);

extern const struct kernel kernel_plain_float, kernel_plain_double;
extern const struct kernel kernel_sse2_float, kernel_sse2_double;
extern const struct kernel kernel_avx2_float, kernel_avx2_double;
extern const struct kernel kernel_avx512_float, kernel_avx512_double;
extern const struct kernel kernel_neon_float, kernel_neon_double; /* the latter on 64 bits */

#endif
