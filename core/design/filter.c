/* The filter and the interpolator together should have a gain of 1 in the passband, and 0 in the
 * stopband. Fitting their product gives the pre-emphasis for free, and lets the filter attenuate
 * less where the interpolator already does.
 *
 * A filter has up to ten thousand taps, which is too many to solve for. But its impulse response
 * is smooth, so it is written as a sum of cosines whose frequencies end just inside the
 * stopband. That leaves 20 to 100 unknowns for any rates and oversampling, and a minimax fit
 * finds them. Each row of that fit is the weighted gain at one frequency. */
#include "design/filter.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

#include "design/analysis.h"
#include "design/minimax.h"

#define POINTS_PER_LOBE 5 /* rows for each sidelobe's width */
#define FREE_LOBES 8      /* cosines beyond the stopband's edge; more would gain under 1 dB */
/* the first lobes of the stopband get close rows; this must exceed FREE_LOBES */
#define NEAR_LOBES 16
#define FAR_POINTS 48 /* rows for the rest of the stopband, where the gain only falls */
#define ROUNDS 24

struct fit {
    const struct plan *plan;
    size_t taps; /* in one half of the filter */
    size_t pass_rows;
    size_t near_rows;
    size_t far_rows;
    double lobe;     /* the width of a sidelobe, in cycles per input frame */
    double *basis;   /* each unknown's cosine at each tap: [taps][unknowns] */
    double *cosines; /* scratch, one for each tap */
    double *sums;    /* scratch, one for each unknown */
    struct minimax problem;
};

/* Sets out[i] to cos(first + i * step), by rotating a vector. */
static void fill_cosines(double *out, size_t count, double first, double step)
{
    double c = cos(first), s = sin(first), step_c = cos(step), step_s = sin(step);
    for (size_t i = 0; i < count; i++) {
        out[i] = c;
        c = c * step_c - s * step_s;
        s = s * step_c + out[i] * step_s;
    }
}

static double interpolator_gain(const struct plan *plan, double f)
{
    return (double)analysis_response(plan->interpolator, 2 * PI * f / plan->phases);
}

static void make_basis(const struct fit *fit)
{
    size_t unknowns = fit->problem.unknowns;
    for (size_t i = 0; i < fit->taps; i++)
        fill_cosines(fit->basis + i * unknowns, unknowns, 0,
                     PI * ((double)i + 0.5) / (double)fit->taps);
}

/* Fills in the row that asks for gain * (the filter's response at f) to equal `target`. */
static void set_row(const struct fit *fit, size_t row, double f, double gain, double target)
{
    size_t unknowns = fit->problem.unknowns;
    double w = 2 * PI * f / fit->plan->phases, *restrict sums = fit->sums;
    fill_cosines(fit->cosines, fit->taps, w / 2, w);
    for (size_t u = 0; u < unknowns; u++)
        sums[u] = 0;
    for (size_t i = 0; i < fit->taps; i++)
        for (size_t u = 0; u < unknowns; u++)
            sums[u] += fit->cosines[i] * fit->basis[i * unknowns + u];
    for (size_t u = 0; u < unknowns; u++)
        minimax_column(&fit->problem, u)[row] = sums[u] * gain * 2 / fit->plan->phases;
    minimax_column(&fit->problem, unknowns)[row] = target;
}

/* Returns where row `i` lies, from 0 at the transition band to 1 at the far end. Rows are denser
 * near the transition band, as the ripples are. */
static double spacing_at(size_t i, size_t count)
{
    double part = (double)i / (double)(count - 1);
    return part * (0.1 + 0.9 * sin(PI / 2 * part));
}

static void set_stop_row(const struct fit *fit, size_t row, double f)
{
    /* Weighting by f makes the later images fall off, so that their sum stays small. */
    double gain = fmax(fabs(interpolator_gain(fit->plan, f)), 0.03) * fmax(f, 1);
    set_row(fit, row, f, gain * pow(10, fit->plan->preset->stopband_db / 20), 0);
}

static void set_rows(const struct fit *fit)
{
    const struct plan *plan = fit->plan;
    double weight = 20 / (log(10) * RIPPLE_DB), nyquist = plan->phases / 2.0;
    double near_end = fmin(plan->stop + NEAR_LOBES * fit->lobe, nyquist);
    size_t row = 0;
    for (size_t i = 0; i < fit->pass_rows; i++) {
        double f = plan->pass * (1 - spacing_at(i, fit->pass_rows));
        set_row(fit, row++, f, weight * interpolator_gain(plan, f), weight);
    }
    for (size_t i = 0; i < fit->near_rows; i++)
        set_stop_row(fit, row++,
                     plan->stop + (near_end - plan->stop) * spacing_at(i, fit->near_rows));
    for (size_t i = 1; i <= fit->far_rows; i++)
        set_stop_row(fit, row++, near_end * pow(nyquist / near_end, (double)i / FAR_POINTS));
}

int filter_design(const struct plan *plan, double *taps)
{
    struct fit fit = {
        .plan = plan,
        .taps = (size_t)plan->half_taps * plan->phases,
        .lobe = 0.5 / plan->half_taps,
    };
    fit.pass_rows = (size_t)(POINTS_PER_LOBE * plan->pass / fit.lobe) + 16;
    if (plan->stop < plan->phases / 2.0) {
        fit.near_rows = (size_t)2 * POINTS_PER_LOBE * NEAR_LOBES;
        fit.far_rows = FAR_POINTS;
    }
    size_t unknowns = min_size((size_t)(plan->stop / fit.lobe) + FREE_LOBES, fit.taps);
    int error = minimax_init(&fit.problem, fit.pass_rows + fit.near_rows + fit.far_rows, unknowns);
    fit.basis = calloc((fit.taps + 1) * unknowns + fit.taps, sizeof *fit.basis);
    if (error || !fit.basis) {
        error = -ENOMEM;
        goto done;
    }
    fit.sums = fit.basis + fit.taps * unknowns;
    fit.cosines = fit.sums + unknowns;

    make_basis(&fit);
    set_rows(&fit);
    error = minimax_solve(&fit.problem, 1e-13, ROUNDS);
    for (size_t i = 0; i < fit.taps; i++) {
        double sum = 0;
        for (size_t u = 0; u < unknowns; u++)
            sum += fit.problem.x[u] * fit.basis[i * unknowns + u];
        taps[i] = sum;
    }
done:
    free(fit.basis);
    minimax_free(&fit.problem);
    return error;
}

double filter_response(const struct plan *plan, const double *taps, double f)
{
    double sum = 0;
    for (size_t i = 0; i < (size_t)plan->half_taps * plan->phases; i++)
        sum += taps[i] * cos(2 * PI * f * ((double)i + 0.5) / plan->phases);
    return sum * 2 / plan->phases * interpolator_gain(plan, f);
}
