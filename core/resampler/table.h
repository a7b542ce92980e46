/* The merged filter's taps, as polynomials in the position. */
#ifndef VERNIER_RESAMPLER_TABLE_H
#define VERNIER_RESAMPLER_TABLE_H

#include "resampler/method.h"

/* Makes the table, and fills in the fields of `filter` that describe it. The caller sets `half`,
 * and `phases`, which is a multiple of the plan's. With `all_cubics`, every tap gets the order
 * 3. Returns false when out of memory. */
bool table_make(struct kernel_merged *filter, const struct plan *plan, const struct kernel *kernel,
                const double *taps, bool all_cubics);

void table_free(struct kernel_merged *filter);

#endif
