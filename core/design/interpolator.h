/* Polynomial interpolators, as data. With z = x - 1/2 for a position x between y[0] and y[1]:
 *
 *     value = sum over m, j of  z^m * Z[m][j] * (y[1+j] + (-1)^m * y[-j])
 *
 * Drop-sample has one point and no such form: it takes the nearest sample.
 */
#ifndef VERNIER_DESIGN_INTERPOLATOR_H
#define VERNIER_DESIGN_INTERPOLATOR_H

#include "base.h"

#define MAX_POINTS 8
#define MAX_ORDER 7
#define MAX_OVERSAMPLING 32

struct interpolator {
    const char *name;
    unsigned oversampling; /* the oversampling that it was optimised for; 0 if it suits any */
    unsigned points;       /* the samples that one value is made from */
    unsigned order;
    unsigned operations; /* additions and multiplications for one value, as the paper counts */
    bool is_own;         /* designed by Vernier, not taken from the paper */
    double z[MAX_ORDER + 1][MAX_POINTS / 2];
};

/* The rows that have the same name are next to each other. */
extern const struct interpolator interpolators[];
extern const size_t interpolator_count;

bool oversampling_is_valid(unsigned oversampling);

/* Returns NULL if the name is unknown, or has no coefficients for this oversampling. */
const struct interpolator *interpolator_find(const char *name, unsigned oversampling);

/* Returns the distinct names, from index 0, and NULL past the last. */
const char *interpolator_name(size_t index);

#endif
