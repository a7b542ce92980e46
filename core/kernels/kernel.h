/* The inner loops of the resampler and of concealment. A kernel is one set of them, for one
 * instruction set and one precision.
 *
 * There are two methods. The staged one oversamples with the FIR, and then interpolates. The
 * merged one multiplies the two stages out into one filter, whose taps are polynomials in the
 * position.
 *
 * Data behind `void *` is float or double, as `real_size` says. Kernels work in whole vectors,
 * so they may read and write up to KERNEL_SLACK items past the count; only `float` arguments are
 * exact. Every lane does the same arithmetic, so no result depends on where a block begins. */
#ifndef VERNIER_KERNELS_KERNEL_H
#define VERNIER_KERNELS_KERNEL_H

#include "design/interpolator.h"

#define KERNEL_SLACK 16
#define KERNEL_TILE 4       /* a tile is this many outputs, which the merged loops make at once */
#define KERNEL_RUN 32       /* a run is this many outputs, whose taps are evaluated together */
#define KERNEL_MAX_GROUPS 4 /* groups of channels that are convolved at once */

/* The most outputs of one call, which is enough for a period of 128 frames. */
#define KERNEL_MAX_MERGED 160

#define KERNEL_CONCEAL_HISTORY 256 /* frames that the predictor is fitted to */
#define KERNEL_CONCEAL_ORDER 16    /* past frames that each prediction uses */
#define KERNEL_CONCEAL_NOTICE 64   /* frames by which a fit may come before its concealment */
#define KERNEL_CONCEAL_BLOCK 32    /* frames that are made at a time */
#define KERNEL_CONCEAL_VECTORS (3 * KERNEL_CONCEAL_ORDER + 4) /* the size of its state */

/* Positions and steps are fixed point. 44 bits keep the frame count exact for days. */
#define FRACTION_BITS 44
#define FIXED_ONE ((uint64_t)1 << FRACTION_BITS)

/* Samples outside these bounds become 0. Above the lower one, no product is ever denormal. */
#define SAMPLE_FLOOR 0x1p-50F
#define SAMPLE_CEILING 0x1p32F

struct kernel_fir {
    unsigned phases;
    unsigned half_taps; /* input frames on each side */

    /* Phases p and phases - 1 - p mirror each other, and are computed together. For each such pair,
     * from the outermost tap inward, this has two factors: for the sum and for the difference of
     * the two samples at that distance. The innermost two are instead the factors of the nearer
     * sample and of the farther one. */
    const void *taps;
};

struct kernel_polynomial {
    unsigned points, order;
    const void *z; /* [MAX_ORDER + 1][MAX_POINTS / 2] */
};

/* The FIR and the polynomial as one filter. */
struct kernel_merged {
    unsigned phases;
    const uint8_t *orders; /* the polynomial order of each vector of taps, at least 1; then a 0 */
    size_t half;           /* taps on each side; even */
    size_t phase_size;     /* the items of `table` for one phase */
    const void *table; /* [phases][vectors of taps][order + 1][lanes], the highest power first */
    /* a mask for the vector with the middle tap: 1 before that tap, and 0 from it on */
    const void *left_lanes;

    /* Scratch for the evaluated taps of one run, with the outputs `row` items apart. There are
     * `gap` zeros before, between and after the two halves of each, so that a tile's taps can be
     * shifted against each other. */
    void *taps;
    size_t row;
    size_t gap; /* whole vectors, and at least two more than the frames that a tile spans */
    void *sums; /* up to KERNEL_RUN vectors for each of KERNEL_MAX_GROUPS */
};

/* Where the output goes: `count` frames from `offset` on, in each channel of `out`. */
struct kernel_outputs {
    float *const *out;
    size_t channels;
    size_t offset;
    size_t count;
};

/* Copies `count` frames from `offset` to frame `first` of `x`, which has room for `stride` of each
 * channel. Samples that are out of bounds are silenced. */
typedef void kernel_loader(void *x, size_t stride, size_t first, const float *const *in,
                           size_t channels, size_t offset, size_t count);

struct kernel {
    const char *name;
    size_t real_size;    /* the bytes of one sample */
    size_t lanes;        /* the samples in one vector */
    size_t group;        /* channels that share a vector in the merged loops */
    kernel_loader *load; /* stores one channel after another */

    /* y[n * phases + p], for n < frames, lies (p + 1/2) / phases after x[n + half_taps - 1]. */
    void (*oversample)(void *y, const void *x, size_t frames, const struct kernel_fir *fir);
    /* For output i, at position + i * step, this computes the index of its first oversampled
     * point, and the weights of its points. The weights take `points` values for each output, in
     * a layout of the kernel's own. */
    void (*weigh)(uint32_t *index, void *weights, size_t count, uint64_t position, uint64_t step,
                  const struct kernel_polynomial *polynomial);

    /* Sums each output's points in `y`, with those weights. */
    void (*interpolate)(float *out, size_t count, const void *y, const uint32_t *index,
                        const void *weights, unsigned points);

    kernel_loader *stack; /* stores the channels of each group interleaved */
    /* Runs the merged filter on stacked input, in which each group has room for `stride` frames.
     * Positions count the filter's phases. It reads the input for a whole last tile. */
    void (*convolve)(const struct kernel_outputs *to, const void *rows, size_t stride,
                     uint64_t position, uint64_t step, const struct kernel_merged *m);
    /* Does the same for two channels that are not stacked, with taps that are all cubics. It may
     * be NULL. */
    void (*direct)(const struct kernel_outputs *to, const void *x, size_t stride, uint64_t position,
                   uint64_t step, const struct kernel_merged *m);

    /* Only a precise kernel has these two. They work on `lanes` channels, which lie one after
     * another, and keep their state in aligned memory. The first fits a predictor to each channel's
     * history, which is a circular buffer; or with `is_fitted` it keeps that of a recent call. The
     * second makes the block that begins at index `first` of the fade; it must be called for each
     * block in turn. */
    void (*begin_concealment)(void *state, const float *histories, size_t oldest, bool is_fitted);
    void (*conceal_block)(void *state, float *out, size_t first, size_t fade_frames);
};

/* Returns the kernels that this CPU can run, the best first and plain C last; and then NULL. */
const struct kernel *kernel_get(size_t rank, bool precise);

extern const struct kernel kernel_plain_float, kernel_plain_double;
extern const struct kernel kernel_sse2_float, kernel_sse2_double;
extern const struct kernel kernel_avx2_float, kernel_avx2_double;
extern const struct kernel kernel_avx512_float, kernel_avx512_double;
/* there is no double kernel on 32-bit ARM */
extern const struct kernel kernel_neon_float, kernel_neon_double;

#endif
