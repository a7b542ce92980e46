/* Over a short enough piece, a polynomial equals one of a lower order to within the FIR's own
 * error, and that is faster to evaluate. The smaller a tap is, the lower its order may be. So
 * each vector of taps gets an order of its own. */
#include "resampler/table.h"

#include <math.h>

/* about this many taps are near the error limit; the rest are well within it */
#define SIGNIFICANT_TAPS 12

typedef double polynomial[MAX_ORDER + 1];

/* Returns the factor of z^power in the weight of one of the interpolator's points. */
static double point_coefficient(const struct interpolator *p, size_t point, size_t power)
{
    size_t half = p->points / 2;
    if (p->points == 1)
        return power == 0;
    if (point >= half)
        return p->z[power][point - half];
    return power % 2 ? -p->z[power][half - 1 - point] : p->z[power][half - 1 - point];
}

/* Returns the FIR's weight of an input frame in an oversampled point. Both are counted from 0. */
static double fir_tap(const struct plan *plan, const double *taps, size_t point, size_t frame)
{
    size_t phases = plan->phases, half = plan->half_taps, phase = point % phases;
    if (frame < point / phases || frame - point / phases >= 2 * half)
        return 0;
    frame -= point / phases;
    return frame < half ? taps[(half - 1 - frame) * phases + phase]
                        : taps[(frame - half) * phases + phases - 1 - phase];
}

/* Computes one tap of the merged filter in one phase, as the factors of the powers of z. */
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

/* Substitutes z, so that one of `pieces` equal parts of its range becomes the whole range. */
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

/* Lowers the order by one, by subtracting a Chebyshev polynomial. Returns the largest error that
 * this causes. */
static double economise(double *factors, size_t order)
{
    double top = factors[order], term = top;
    for (size_t power = order, k = 1; power >= 2; power -= 2, k++) {
        term *= -(double)(power * (power - 1)) / (double)(16 * k * (order - k));
        factors[power - 2] -= term;
    }
    return ldexp(fabs(top), 1 - 2 * (int)order);
}

/* Returns the lowest order that keeps one vector of taps within the error limit, in every phase. */
static size_t order_for(polynomial *first, size_t lanes, size_t length, size_t phases,
                        const struct plan *plan)
{
    double max_error = pow(10, -plan->preset->stopband_db / 20) * (double)lanes / SIGNIFICANT_TAPS *
                       fmin(plan->rate_out / plan->rate_in, 1);
    size_t needed = 1;
    for (size_t phase = 0; phase < phases; phase++) {
        double errors[MAX_ORDER + 2] = {0}; /* from dropping each power, and all above it */
        for (size_t lane = 0; lane < lanes; lane++) {
            polynomial p;
            double error = 0;
            memcpy(p, first[phase * length + lane], sizeof p);
            for (size_t order = plan->interpolator->order; order > needed; order--)
                errors[order] += error += economise(p, order);
        }
        while (errors[needed + 1] > max_error)
            needed++;
    }
    return needed;
}

/* Returns every tap's polynomial in every piece, as [phases][length], or NULL when
 * out of memory. */
static polynomial *cut_all(size_t length, size_t phases, const struct plan *plan,
                           const double *taps)
{
    size_t pieces = phases / plan->phases;
    polynomial *all = calloc(length * phases, sizeof *all);
    for (size_t phase = 0; all && phase < plan->phases; phase++) {
        for (size_t tap = 0; tap < length; tap++) {
            polynomial whole = {0};
            multiply_out(whole, plan, taps, phase, tap);
            for (size_t piece = 0; piece < pieces; piece++) {
                double *factors = all[(phase * pieces + piece) * length + tap];
                memcpy(factors, whole, sizeof whole);
                cut_piece(factors, plan->interpolator->order, piece, pieces);
            }
        }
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
    for (size_t phase = 0; table && phase < filter->phases; phase++) {
        for (size_t tap = 0; tap < length; tap++) {
            size_t i = phase * length + tap, order = orders[tap / lanes], lane = tap % lanes;
            for (size_t top = plan->interpolator->order; top > order; top--)
                economise(all[i], top);
            for (size_t power = 0; power <= order; power++)
                put_real(kernel, table, at + (order - power) * lanes + lane, all[i][power]);
            at += lane == lanes - 1 ? (order + 1) * lanes : 0;
        }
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
