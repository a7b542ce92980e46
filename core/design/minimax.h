/* Finds the x that minimises the largest element of |A x - b|. Both filters and interpolators
 * are designed with it. */
#ifndef VERNIER_DESIGN_MINIMAX_H
#define VERNIER_DESIGN_MINIMAX_H

#include "base.h"

struct minimax {
    size_t rows, unknowns;
    double *columns; /* those of A, then b; each of `rows` values */
    double *x;       /* the answer */
};

/* Makes a problem full of zeros. Returns 0 or -ENOMEM, and the problem must be freed in either
 * case. */
int minimax_init(struct minimax *m, size_t rows, size_t unknowns);
void minimax_free(struct minimax *m);

/* Column `unknowns` is b. */
static inline double *minimax_column(const struct minimax *m, size_t column)
{
    return m->columns + column * m->rows;
}

/* Solves the problem, and overwrites its columns. If a column is a sum of earlier ones, to a
 * relative `tolerance`, its unknown is left at 0. Thirty rounds come within about 0.3 dB of the
 * optimum. Returns 0 or -ENOMEM. */
int minimax_solve(struct minimax *m, double tolerance, unsigned rounds);

#endif
