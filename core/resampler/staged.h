/* Resamples few channels. For each chunk the polynomial's weights are computed once; then each
 * channel in turn is loaded, oversampled and interpolated through the same scratch memory. */
#ifndef VERNIER_RESAMPLER_STAGED_H
#define VERNIER_RESAMPLER_STAGED_H

#include "resampler/method.h"

#define STAGED_OUTPUTS 320 /* outputs in one chunk, which is enough for a period of 256 frames */
#define STAGED_POINTS 2560 /* oversampled points in one chunk */

struct staged {
    struct kernel_fir fir;
    struct kernel_polynomial polynomial;

    /* Scratch, for one chunk. */
    char *x;         /* one channel's input */
    void *y;         /* the same, oversampled */
    void *weights;   /* of each output's points */
    uint32_t *index; /* of each output's first point in `y` */
};

/* `taps` come from filter_design(). Returns false when out of memory, and `s` must be freed in
 * either case. */
bool staged_init(struct staged *s, const struct plan *plan, const struct kernel *kernel,
                 const double *taps);
void staged_free(struct staged *s);

REALTIME void staged_render(const struct staged *s, const struct kernel *kernel,
                            const struct chunk *chunk);

#endif
