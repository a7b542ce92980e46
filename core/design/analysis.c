/* The weight of y[1+j] is a polynomial in z, and that sample lies j + 1/2 - z from the position.
 * So the frequency response is a sum of moments of cos(wz) and sin(wz) over |z| < 1/2. It is
 * computed in long double, since the best stopbands lie 260 dB under the terms that cancel in
 * them. */
#include "design/analysis.h"

#include <math.h>

#define PINKING_FLOOR (5.0L / 22050) /* 5 Hz at 44.1 kHz, as in the paper */
#define SNR_GRID 192

/* Sets moment[m] to the integral of z^m cos(wz) for even m, and of z^m sin(wz) for odd m, by
 * their Taylor series. */
static void moments_by_series(long double w, long double *moment)
{
    for (unsigned m = 0; m <= MAX_ORDER; m++) {
        long double term = m % 2 ? w / 2 : 1, sum = 0;
        for (unsigned k = m % 2; k < 32; k += 2) {
            sum += term / (m + k + 1);
            term *= -w * w / 4 / ((k + 1) * (k + 2));
        }
        moment[m] = sum / (1U << m);
    }
}

/* Computes the same by integration by parts, which loses digits when w is small. */
static void moments_by_parts(long double w, long double *moment)
{
    long double s = sinl(w / 2), c = cosl(w / 2), edge = 2;
    moment[0] = 2 * s / w;
    for (unsigned m = 1; m <= MAX_ORDER; m++) {
        edge /= 2;
        moment[m] = (m % 2 ? m * moment[m - 1] - edge * c : edge * s - m * moment[m - 1]) / w;
    }
}

void analysis_terms(long double w, long double terms[MAX_ORDER + 1][MAX_POINTS / 2])
{
    long double moment[MAX_ORDER + 1];
    if (fabsl(w) < 4)
        moments_by_series(w, moment);
    else
        moments_by_parts(w, moment);
    for (unsigned j = 0; j < MAX_POINTS / 2; j++) {
        long double c = cosl(w * (j + 0.5L)), s = sinl(w * (j + 0.5L));
        for (unsigned m = 0; m <= MAX_ORDER; m++)
            terms[m][j] = 2 * moment[m] * (m % 2 ? s : c);
    }
}

long double analysis_response(const struct interpolator *p, long double w)
{
    if (p->points == 1)
        return w == 0 ? 1 : sinl(w / 2) / (w / 2);
    long double terms[MAX_ORDER + 1][MAX_POINTS / 2], sum = 0;
    analysis_terms(w, terms);
    for (unsigned m = 0; m <= p->order; m++)
        for (unsigned j = 0; j < p->points / 2; j++)
            sum += p->z[m][j] * terms[m][j];
    return sum;
}

long double analysis_pinking(long double part)
{
    return 1 / sqrtl(fmaxl(part, PINKING_FLOOR));
}

long double analysis_grid(unsigned i, unsigned last)
{
    if (i == 0)
        return 0;
    long double rise = (1 - cosl(PI_LONG * (i - 1) / (last - 1))) / 2;
    return PINKING_FLOOR + (1 - PINKING_FLOOR) * rise;
}

double analysis_snr_db(const struct interpolator *p, unsigned oversampling)
{
    long double peak = 0;
    for (unsigned i = 0; i <= SNR_GRID; i++) {
        long double part = analysis_grid(i, SNR_GRID), w = part * PI_LONG / oversampling;
        long double gain = analysis_pinking(part) / fabsl(analysis_response(p, w));
        for (unsigned k = 1; k <= ANALYSIS_STOPBANDS; k++) {
            peak = fmaxl(peak, gain * fabsl(analysis_response(p, 2 * PI_LONG * k - w)));
            peak = fmaxl(peak, gain * fabsl(analysis_response(p, 2 * PI_LONG * k + w)));
        }
    }
    return (double)(-20 * log10l(peak));
}

double analysis_thdn_db(const struct interpolator *p, unsigned oversampling)
{
    const unsigned tones = 20, images = 40;
    long double worst = 0;
    for (unsigned tone = 1; tone <= tones; tone++) {
        long double w = 2 * PI_LONG * 20000 * tone / tones / 48000 / oversampling, power = 0;
        for (unsigned k = 1; k <= images; k++) {
            long double below = analysis_response(p, 2 * PI_LONG * k - w);
            long double above = analysis_response(p, 2 * PI_LONG * k + w);
            power += below * below + above * above;
        }
        long double signal = analysis_response(p, w);
        worst = fmaxl(worst, power / (signal * signal));
    }
    return (double)(10 * log10l(worst));
}

double analysis_droop_db(const struct interpolator *p, unsigned oversampling)
{
    long double edge = analysis_response(p, PI_LONG / oversampling);
    return (double)(20 * log10l(fabsl(analysis_response(p, 0) / edge)));
}
