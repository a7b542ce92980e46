/* Finds the round trip by cross-correlation. Both spectra are whitened first, so that hum and a
 * loudspeaker's response count for little. The peak is sought in the envelope of the
 * correlation, so that polarity and a converter's phase shift do not matter. */
#include "measure/round_trip.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

#define LOWEST_HZ 30
#define HIGHEST_HZ 16000
#define FLAT_OVER_HZ 10 /* whitening evens out the power of bands this wide */
/* a peak must be this many times the RMS; noise is that high once in e^36 samples */
#define MIN_PEAK_OVER_RMS 6
/* an earlier arrival is the direct sound if it has this share of the strongest */
#define FIRST_SHARE 0.4
/* if no peak is found, ever lower bands are tried, for a subwoofer, down to this */
#define MIN_BAND_HZ 200

static size_t power_of_two(size_t count)
{
    size_t size = 1;
    while (size < count)
        size *= 2;
    return size;
}

/* A radix-2 FFT, in place and without scaling. `sign` is -1 for the forward transform, and 1 for
 * the inverse. */
static void transform(double complex *x, size_t size, int sign)
{
    for (size_t i = 1, reversed = 0; i < size; i++) {
        size_t bit = size / 2;
        for (; reversed & bit; bit /= 2)
            reversed ^= bit;
        reversed |= bit;
        double complex other = x[reversed];
        if (i < reversed) {
            x[reversed] = x[i];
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
    for (size_t k = 0; k < size / 2; k++) { /* each bin gets a random phase */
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

/* Fills `x` with the spectrum of the samples, scaled so that every band has the same power. */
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

/* Finds the first strong peak of the correlation's envelope. Its fraction of a frame comes from
 * a Gaussian through the three highest values. */
static struct round_trip first_arrival(const double complex *x, size_t lags)
{
    double power = 0, strongest = 0;
    for (size_t i = 0; i < lags; i++) {
        power += creal(x[i] * conj(x[i])) / (double)lags;
        strongest = fmax(strongest, cabs(x[i]));
    }
    double threshold = fmax(MIN_PEAK_OVER_RMS * sqrt(power), FIRST_SHARE * strongest);
    for (size_t i = 1; i + 1 < lags; i++) {
        double before = cabs(x[i - 1]), here = cabs(x[i]), after = cabs(x[i + 1]);
        if (here > threshold && here >= before && here > after)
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
