/* Designs the interpolator of a given shape that has the best modified SNR. */
#ifndef VERNIER_DESIGN_OPTIMAL_H
#define VERNIER_DESIGN_OPTIMAL_H

#include "design/interpolator.h"

struct optimal {
    struct interpolator interpolator; /* it has no name */
    double snr_db;
    bool rounding_limited; /* rounding limits the SNR, and not the number of points or the order */
};

/* Takes 2, 4, 6 or 8 points, orders 1 to 7 and oversampling of 2 to 32, a power of two.
 * Returns 0, -EINVAL for anything else, or -ENOMEM. */
int optimal_design(struct optimal *result, unsigned points, unsigned order, unsigned oversampling);

#endif
