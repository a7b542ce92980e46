/* Resamples few channels. For each chunk the polynomial's weights are computed once; then each
 * channel in turn is loaded, oversampled and interpolated through the same scratch memory. */
#ifndef VERNIER_RESAMPLER_STAGED_H
#define VERNIER_RESAMPLER_STAGED_H

#include "resampler/method.h"

#define STAGED_OUTPUTS 320 /* a period of 256 frames stays whole when its ratio is near 1 */
#define STAGED_POINTS 2560 /* oversampled */

struct staged {
    struct kernel_fir fir;
    struct kernel_polynomial polynomial;
    char *x;
    void *y, *weights;
    uint32_t *index;
};

/* `taps` are filter_design()'s. Returns false when out of memory; free it either way. */
bool staged_init(struct staged *s, const struct plan *plan, const struct kernel *kernel,
                 const double *taps);
void staged_free(struct staged *s);

REALTIME void staged_render(const struct staged *s, const struct kernel *kernel,
                            const struct chunk *chunk);

#endif
