#include "measure/tone.h"

#include <complex.h>
#include <math.h>

/* Takes Gauss-Newton steps on a sin(wt) + b cos(wt), with t counted from the middle. The sums
 * have a Hann window, so that an image a few hertz away does not pull the fit. The noise is
 * summed without the window. */
struct tone tone_fit(const float *samples, size_t count, double frequency, bool refine)
{
    double a = 0, b = 0, w = 2 * PI * frequency, noise = 0, middle = (double)count / 2;
    for (unsigned round = 0; round < (refine ? 12 : 5); round++) {
        double error[3] = {0}, power[3] = {1e-300, 1e-300, 1e-300};
        double complex wave = cexp(-I * w * middle), turn = cexp(I * w);
        double complex taper = -1, taper_turn = cexp(I * PI / middle);
        noise = 0;
        for (size_t i = 0; i < count; i++, wave *= turn, taper *= taper_turn) {
            double s = cimag(wave), c = creal(wave), residual = samples[i] - a * s - b * c;
            double gradient[3] = {s, c, ((double)i - middle) * (a * c - b * s)};
            noise += residual * residual;
            for (size_t k = 0; k < 3; k++) {
                error[k] += (1 + creal(taper)) * gradient[k] * residual;
                power[k] += (1 + creal(taper)) * gradient[k] * gradient[k];
            }
        }
        a += error[0] / power[0];
        b += error[1] / power[1];
        w += refine ? error[2] / power[2] : 0;
    }
    double level = hypot(a, b), phase = (atan2(b, a) - w * middle) / (2 * PI);
    return (struct tone){level, phase - floor(phase), w / (2 * PI),
                         10 * log10(2 * noise / (double)count / (level * level + 1e-30) + 1e-30)};
}
