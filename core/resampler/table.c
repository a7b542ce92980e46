/* A short piece of a polynomial is one of a lower order, to within the FIR's own error, and that is
 * quicker to evaluate. The smaller a tap, the lower its order may be; so each vector of taps has
 * its own. */
#include "resampler/table.h"

#include <math.h>

#define ERRING_TAPS 12 /* about so many add their errors up; the rest are well within the limit */

typedef double polynomial[MAX_ORDER + 1];

/* The factor of z^power in the weight of one of the polynomial's points. */
static double point_coefficient(const struct interpolator *p, size_t point, size_t power)
{
    size_t half = p->points / 2;
    if (p->points == 1)
        return power == 0;
    if (point >= half)
        return p->z[power][point - half];
    return power % 2 ? -p->z[power][half - 1 - point] : p->z[power][half - 1 - point];
}

/* The FIR's factor of an input frame in an oversampled point, both counted from the first. */
static double fir_tap(const struct plan *plan, const double *taps, size_t point, size_t frame)
{
    size_t phases = plan->phases, half = plan->half_taps, phase = point % phases;
    if (frame < point / phases || frame - point / phases >= 2 * half)
        return 0;
    frame -= point / phases;
    return frame < half ? taps[(half - 1 - frame) * phases + phase]
                        : taps[(frame - half) * phases + phases - 1 - phase];
}

/* A tap of the merged filter within one phase, as the factors of the powers of z. */
static void multiply_out(double *factors, const struct plan *plan, const double *taps, size_t phase,
                         size_t tap)
{
    const struct interpolator *p = plan->interpolator;
    for (size_t power = 0; power <= p->order; power++) {
        factors[power] = 0;
        for (size_t point = 0; point < p->points; point++)
            factors[power] +=
                point_coefficient(p, point, power) * fir_tap(plan, taps, phase + point, tap);
    }
}

/* Makes one of a polynomial's pieces the whole range of z. */
static void cut_piece(double *factors, size_t order, size_t piece, size_t pieces)
{
    double width = 1 / (double)pieces, middle = ((double)piece + 0.5) * width - 0.5, scale = 1;
    for (size_t power = 0; power <= order; power++) {
        for (size_t i = order; i-- > power;)
            factors[i] += middle * factors[i + 1];
        factors[power] *= scale;
        scale *= width;
    }
}

/* Drops the highest power by taking away a Chebyshev polynomial. Returns the greatest error. */
static double economise(double *factors, size_t order)
{
    double top = factors[order], term = top;
    for (size_t power = order, k = 1; power >= 2; power -= 2, k++) {
        term *= -(double)(power * (power - 1)) / (double)(16 * k * (order - k));
        factors[power - 2] -= term;
    }
    return ldexp(fabs(top), 1 - 2 * (int)order);
}

/* The least that will do for a vector of taps, in every phase. */
static size_t order_for(polynomial *first, size_t lanes, size_t length, size_t phases,
                        const struct plan *plan)
{
    double most_error = pow(10, -plan->preset->stopband_db / 20) * (double)lanes / ERRING_TAPS *
                        fmin(plan->rate_out / plan->rate_in, 1);
    size_t least = 1;
    for (size_t phase = 0; phase < phases; phase++) {
        double errors[MAX_ORDER + 2] = {0}; /* of dropping each power, and all above it */
        for (size_t lane = 0; lane < lanes; lane++) {
            polynomial p;
            double error = 0;
            memcpy(p, first[phase * length + lane], sizeof p);
            for (size_t order = plan->interpolator->order; order > least; order--)
                errors[order] += error += economise(p, order);
        }
        while (errors[least + 1] > most_error)
            least++;
    }
    return least;
}

static polynomial *cut_all(size_t length, size_t phases, const struct plan *plan,
                           const double *taps)
{
    size_t pieces = phases / plan->phases;
    polynomial *all = calloc(length * phases, sizeof *all);
    for (size_t i = 0; all && i < length * plan->phases; i++) {
        polynomial whole = {0};
        multiply_out(whole, plan, taps, i / length, i % length);
        for (size_t piece = 0; piece < pieces; piece++)
            cut_piece(memcpy(all[(i / length * pieces + piece) * length + i % length], whole,
                             sizeof whole),
                      plan->interpolator->order, piece, pieces);
    }
    return all;
}

bool table_make(struct kernel_merged *filter, const struct plan *plan, const struct kernel *kernel,
                const double *taps, bool all_cubics)
{
    size_t lanes = kernel->lanes, length = round_up(2 * filter->half, lanes), at = 0;
    polynomial *all = cut_all(length, filter->phases, plan, taps);
    uint8_t *orders = calloc(length / lanes + 1, sizeof *orders);
    filter->orders = orders;
    for (size_t v = 0; all && orders && v < length / lanes; v++) {
        orders[v] = all_cubics
                        ? 3
                        : (uint8_t)order_for(all + v * lanes, lanes, length, filter->phases, plan);
        filter->phase_size += (orders[v] + 1U) * lanes;
    }
    char *table = all && orders
                      ? allocate(filter->phase_size * filter->phases + lanes, kernel->real_size)
                      : NULL;
    for (size_t i = 0; table && i < length * filter->phases; i++) {
        size_t order = orders[i % length / lanes], lane = i % lanes;
        for (size_t top = plan->interpolator->order; top > order; top--)
            economise(all[i], top);
        for (size_t power = 0; power <= order; power++)
            put_real(kernel, table, at + (order - power) * lanes + lane, all[i][power]);
        at += lane == lanes - 1 ? (order + 1) * lanes : 0;
    }
    free(all);
    if (!table)
        return false;
    for (size_t lane = 0; lane < filter->half % lanes; lane++)
        put_real(kernel, table, at + lane, 1);
    filter->table = table;
    filter->left_lanes = table + at * kernel->real_size;
    return true;
}

void table_free(struct kernel_merged *filter)
{
    free((void *)filter->table);
    free((void *)filter->orders);
}
