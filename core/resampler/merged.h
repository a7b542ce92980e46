/* Resamples many channels, through the FIR and the polynomial multiplied out into one filter. */
#ifndef VERNIER_RESAMPLER_MERGED_H
#define VERNIER_RESAMPLER_MERGED_H

#include "resampler/method.h"

struct merged {
    struct kernel_merged filter;
    unsigned pieces;    /* of its phases, in one of the FIR's */
    size_t most_frames; /* that a chunk's outputs span */
    size_t stride;      /* the frames that `rows` has for each channel */
    char *rows, *taps;
    bool is_direct;
};

/* Whether this is the faster way. */
bool merged_pays(const struct plan *plan, const struct kernel *kernel, unsigned channels);

/* `taps` are filter_design()'s. Returns false when out of memory; free it either way. */
bool merged_init(struct merged *m, const struct plan *plan, const struct kernel *kernel,
                 unsigned channels, const double *taps);
void merged_free(struct merged *m);

REALTIME void merged_render(const struct merged *m, const struct kernel *kernel,
                            const struct chunk *chunk);

#endif
