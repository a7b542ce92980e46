/* Resamples many channels, through the FIR and the polynomial multiplied out into one filter. */
#ifndef VERNIER_RESAMPLER_MERGED_H
#define VERNIER_RESAMPLER_MERGED_H

#include "resampler/method.h"

struct merged {
    struct kernel_merged filter;
    unsigned pieces;   /* the filter's phases in each phase of the FIR */
    size_t max_frames; /* the most input frames that one chunk's outputs may span */
    size_t stride;     /* the frames that `rows` has room for, in each channel */
    char *rows;        /* scratch for the input */
    char *taps;        /* scratch for the evaluated taps */
    bool is_direct;    /* it uses the kernel's loop for stereo */
};

/* Tells whether this method is faster than the staged one. */
bool merged_is_faster(const struct plan *plan, const struct kernel *kernel, unsigned channels);

/* `taps` come from filter_design(). Returns false when out of memory, and `m` must be freed in
 * either case. */
bool merged_init(struct merged *m, const struct plan *plan, const struct kernel *kernel,
                 unsigned channels, const double *taps);
void merged_free(struct merged *m);

REALTIME void merged_render(const struct merged *m, const struct kernel *kernel,
                            const struct chunk *chunk);

#endif
