/* Designs the oversampling FIR, with the interpolator's pre-emphasis in it. */
#ifndef VERNIER_DESIGN_FILTER_H
#define VERNIER_DESIGN_FILTER_H

#include "design/plan.h"

/* The filter is symmetric, so only one half is written: half_taps * phases values, of which
 * taps[i] lies (i + 1/2) / phases input frames from the centre. Returns 0 or -ENOMEM. */
int filter_design(const struct plan *plan, double *taps);

/* Returns the gain of the filter and the interpolator together, at `f` cycles per input frame. */
double filter_response(const struct plan *plan, const double *taps, double f);

#endif
