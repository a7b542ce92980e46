/* With the gain at DC fixed at 1, every image is linear in the coefficients, so to minimise the
 * strongest image is a minimax problem. Z[0][0] follows from the gain at DC, and the other
 * coefficients are the unknowns.
 *
 * The pre-emphasis also depends on the coefficients, but an optimiser that could see this would
 * bend the passband. So it enters only as a fixed weight, which is taken from the pass before. */
#include "design/optimal.h"

#include <errno.h>
#include <float.h>
#include <math.h>

#include "design/analysis.h"
#include "design/minimax.h"

#define GRID 48
#define PASSES 3
#define ROUNDS 400

/* Fills in the row for the weighted response at `w`, with Z[0][0] eliminated. Unknown u - 1 is
 * Z[u / half][u % half]. */
static void set_row(const struct minimax *m, size_t row, unsigned half, long double w,
                    long double weight)
{
    long double at_dc[MAX_ORDER + 1][MAX_POINTS / 2], at_w[MAX_ORDER + 1][MAX_POINTS / 2];
    analysis_terms(0, at_dc);
    analysis_terms(w, at_w);
    long double fixed = at_w[0][0] / at_dc[0][0];
    for (size_t u = 1; u <= m->unknowns; u++) {
        long double term = at_w[u / half][u % half] - fixed * at_dc[u / half][u % half];
        minimax_column(m, u - 1)[row] = (double)(weight * term);
    }
    minimax_column(m, m->unknowns)[row] = (double)(-weight * fixed);
}

static void set_rows(const struct minimax *m, const struct interpolator *p, bool emphasise)
{
    size_t row = 0;
    for (unsigned i = 0; i <= GRID; i++) {
        long double part = analysis_grid(i, GRID), w = part * PI_LONG / p->oversampling;
        long double weight = analysis_pinking(part);
        if (emphasise)
            weight /= fabsl(analysis_response(p, w));
        for (unsigned k = 1; k <= ANALYSIS_STOPBANDS; k++) {
            set_row(m, row++, p->points / 2, 2 * PI_LONG * k - w, weight);
            set_row(m, row++, p->points / 2, 2 * PI_LONG * k + w, weight);
        }
    }
}

static void take_solution(const struct minimax *m, struct interpolator *p)
{
    long double at_dc[MAX_ORDER + 1][MAX_POINTS / 2], rest = 1;
    unsigned half = p->points / 2;
    analysis_terms(0, at_dc);
    for (size_t u = 1; u <= m->unknowns; u++) {
        p->z[u / half][u % half] = m->x[u - 1];
        rest -= m->x[u - 1] * at_dc[u / half][u % half];
    }
    p->z[0][0] = (double)(rest / at_dc[0][0]);
}

/* Returns the best SNR that coefficients in double precision allow. Their rounding leaves an
 * image of the lowest tones, where the pinking weight is highest. */
static double rounding_floor_db(void)
{
    return -20 * log10(DBL_EPSILON * (double)analysis_pinking(0));
}

int optimal_design(struct optimal *result, unsigned points, unsigned order, unsigned oversampling)
{
    if (points < 2 || points > MAX_POINTS || points % 2 || order < 1 || order > MAX_ORDER ||
        oversampling < 2 || !oversampling_is_valid(oversampling))
        return -EINVAL;

    /* As the paper counts: sums and differences of the points, a sum of products for each power
     * of z, Horner's rule, and z itself. */
    unsigned operations = points + (order + 1) * (points - 1) + 2 * order + 1;
    struct interpolator trial = {.name = "",
                                 .oversampling = oversampling,
                                 .points = points,
                                 .order = order,
                                 .operations = operations,
                                 .is_own = true};
    struct minimax m;
    size_t rows = (size_t)(GRID + 1) * 2 * ANALYSIS_STOPBANDS;
    int error = minimax_init(&m, rows, (order + 1) * points / 2 - 1);
    result->snr_db = -INFINITY;
    for (unsigned pass = 0; pass < PASSES && !error; pass++) {
        set_rows(&m, &trial, pass > 0);
        error = minimax_solve(&m, 1e-15, ROUNDS);
        take_solution(&m, &trial);
        double snr_db = analysis_snr_db(&trial, oversampling);
        if (snr_db > result->snr_db)
            *result = (struct optimal){trial, snr_db, snr_db > rounding_floor_db() - 10};
    }
    minimax_free(&m);
    return error;
}
