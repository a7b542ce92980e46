/* The resampler's inner loops, once for each instruction set and precision.
 *
 * `void *` data is float or double, as `real_size` says. Kernels work in whole vectors: except for
 * the `float` arguments, which are exact, they may read and write up to KERNEL_SLACK items past
 * the count. Every lane does the same arithmetic, so no result depends on where a block begins. */
#ifndef VERNIER_KERNEL_H
#define VERNIER_KERNEL_H

#include "design/interpolator.h"

#define KERNEL_SLACK 16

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

struct kernel {
    const char *name;
    size_t real_size;
    /* Copies samples in, and silences those out of bounds. */
    void (*load)(void *x, const float *in, size_t count);
    /* y[n * phases + p], for n < frames, lies (p + 1/2) / phases after x[n + half_taps - 1]. */
    void (*oversample)(void *y, const void *x, size_t frames, const struct kernel_fir *fir);
    /* For output i at position + i * step: the index of its first point, and its weights, in a
     * layout of the kernel's own that takes `points` values an output. */
    void (*weigh)(uint32_t *index, void *weights, size_t count, uint64_t position, uint64_t step,
                  const struct kernel_polynomial *polynomial);
    void (*interpolate)(float *out, size_t count, const void *y, const uint32_t *index,
                        const void *weights, unsigned points);
};

/* The kernels that this CPU runs, best first, ending in plain C; NULL past the last. */
const struct kernel *kernel_get(size_t rank, bool precise);

extern const struct kernel kernel_plain_float, kernel_plain_double;
extern const struct kernel kernel_avx2_float, kernel_avx2_double;
extern const struct kernel kernel_avx512_float, kernel_avx512_double;
extern const struct kernel kernel_neon_float, kernel_neon_double;

#endif
