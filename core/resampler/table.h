/* The merged filter's taps, as polynomials in the position. */
#ifndef VERNIER_RESAMPLER_TABLE_H
#define VERNIER_RESAMPLER_TABLE_H

#include "resampler/method.h"

/* `filter` comes with its `half`, and its `phases`, which are a multiple of the plan's. This adds
 * the table, and all that describes it. With `all_cubics`, no order is chosen. */
bool table_make(struct kernel_merged *filter, const struct plan *plan, const struct kernel *kernel,
                const double *taps, bool all_cubics);

void table_free(struct kernel_merged *filter);

#endif
