/* Finds the x that makes the largest of |A x - b| least. Filters and interpolators are both
 * designed with it. */
#ifndef VERNIER_DESIGN_MINIMAX_H
#define VERNIER_DESIGN_MINIMAX_H

#include "base.h"

struct minimax {
    size_t rows, unknowns;
    double *columns; /* those of A, then b; each of `rows` values */
    double *x;       /* the answer */
};

/* Gives a problem full of zeros, or -ENOMEM. Free it either way. */
int minimax_init(struct minimax *m, size_t rows, size_t unknowns);
void minimax_free(struct minimax *m);

/* Column `unknowns` is b. */
static inline double *minimax_column(const struct minimax *m, size_t column)
{
    return m->columns + column * m->rows;
}

/* Uses up the columns. An unknown whose column is, to a relative `tolerance`, a sum of the
 * earlier ones is left at 0. Thirty rounds come within about 0.3 dB of the optimum. */
int minimax_solve(struct minimax *m, double tolerance, unsigned rounds);

#endif
