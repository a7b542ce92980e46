/* A cross-correlation. Both spectra are flattened first, so that hum and a loudspeaker's colour
 * count for little. Its envelope is what is searched, so that polarity and a converter's shifts of
 * phase count for nothing. */
#include "measure/round_trip.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

#define LOWEST_HZ 30
#define HIGHEST_HZ 16000
#define FLAT_OVER_HZ 10
#define CONVINCES 6     /* times the noise's RMS, which noise reaches once in e^36 */
#define FIRST_SHARE 0.4 /* of the strongest arrival, for an earlier one to be the direct sound */
#define MIN_BAND_HZ 200 /* each band that is tried is a quarter of the last, for a subwoofer */

static size_t power_of_two(size_t least)
{
    size_t size = 1;
    while (size < least)
        size *= 2;
    return size;
}

/* Radix 2, in place and unscaled. `sign` is -1 forward, and 1 back. */
static void transform(double complex *x, size_t size, int sign)
{
    for (size_t i = 1, registry = 0; i < size; i++) {
        size_t bit = size / 2;
        for (; registry & bit; bit /= 2)
            registry ^= bit;
        registry |= bit;
        double complex other = x[registry];
        if (i < registry) {
            x[registry] = x[i];
            x[i] = other;
        }
    }
    for (size_t half = 1; half < size; half *= 2) {
        double complex turn = cexp(sign * PI * I / (double)half);
        for (double complex *pair = x; pair < x + size; pair += 2 * half) {
            double complex twiddle = 1;
            for (size_t k = 0; k < half; k++, twiddle *= turn) {
                double complex odd = twiddle * pair[half + k];
                pair[half + k] = pair[k] - odd;
                pair[k] += odd;
            }
        }
    }
}

static double highest_hz(double rate_hz)
{
    return fmin(HIGHEST_HZ, 0.4 * rate_hz);
}

bool round_trip_make_probe(float *probe, size_t count, double rate_hz)
{
    size_t size = power_of_two(count);
    double complex *x = calloc(size, sizeof *x);
    uint64_t random = 1;
    double peak = 0;
    if (!x)
        return false;
    for (size_t k = 0; k < size / 2; k++) {
        double hz = (double)k * rate_hz / (double)size;
        random = random * 6364136223846793005U + 1442695040888963407U;
        if (hz >= LOWEST_HZ && hz <= highest_hz(rate_hz))
            x[k] = cexp(2 * PI * I * ldexp((double)(random >> 32), -32)) / sqrt(fmax(hz, 300));
    }
    transform(x, size, 1);
    for (size_t i = 0; i < count; i++)
        peak = fmax(peak, fabs(creal(x[i])));
    for (size_t i = 0; i < count; i++)
        probe[i] = (float)(creal(x[i]) / peak);
    free(x);
    return true;
}

static void flat_spectrum(double complex *x, size_t size, const float *samples, size_t count,
                          double rate_hz)
{
    size_t width = power_of_two((size_t)(FLAT_OVER_HZ * (double)size / rate_hz));
    for (size_t i = 0; i < size; i++)
        x[i] = i < count && isfinite(samples[i]) ? samples[i] : 0;
    transform(x, size, -1);
    for (double complex *band = x; band < x + size / 2; band += width) {
        double power = 1e-30;
        for (size_t k = 0; k < width; k++)
            power += creal(band[k] * conj(band[k]));
        for (size_t k = 0; k < width; k++)
            band[k] /= sqrt(power);
    }
}

/* An envelope's peak is near enough to a bell. */
static struct round_trip first_arrival(const double complex *x, size_t lags)
{
    double power = 0, most = 0;
    for (size_t i = 0; i < lags; i++) {
        power += creal(x[i] * conj(x[i])) / (double)lags;
        most = fmax(most, cabs(x[i]));
    }
    double least = fmax(CONVINCES * sqrt(power), FIRST_SHARE * most);
    for (size_t i = 1; i + 1 < lags; i++) {
        double before = cabs(x[i - 1]), here = cabs(x[i]), after = cabs(x[i + 1]);
        if (here > least && here >= before && here > after)
            return (struct round_trip){(double)i + log(after / before) /
                                                       (2 * log(here * here / (before * after))),
                                       creal(x[i]) < 0};
    }
    return (struct round_trip){NAN, false};
}

bool round_trip_find(struct round_trip *round_trip, const float *probe, size_t probe_count,
                     const float *heard, size_t heard_count, double rate_hz)
{
    size_t size = power_of_two(heard_count);
    double complex *sent = calloc(3 * size, sizeof *sent);
    if (!sent)
        return false;
    double complex *got = sent + size, *x = got + size;
    flat_spectrum(sent, size, probe, probe_count, rate_hz);
    flat_spectrum(got, size, heard, heard_count, rate_hz);
    *round_trip = (struct round_trip){NAN, false};
    for (unsigned top_hz = (unsigned)highest_hz(rate_hz);
         top_hz >= MIN_BAND_HZ && isnan(round_trip->frames); top_hz /= 4) {
        for (size_t k = 0; k < size; k++) {
            double hz = (double)k * rate_hz / (double)size;
            double place = (hz - LOWEST_HZ) / (top_hz - LOWEST_HZ);
            x[k] = place > 0 && place < 1 ? sin(PI * place) * got[k] * conj(sent[k]) : 0;
        }
        transform(x, size, 1);
        *round_trip = first_arrival(x, heard_count - probe_count);
    }
    free(sent);
    return true;
}
