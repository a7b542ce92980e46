/* The ratio is the estimated drift, plus enough to remove the error in delay over some seconds,
 * through two one-pole stages. Their time constant grows for as long as the estimate holds still.
 * There is no integrator, so there is nothing to wind up.
 *
 * A USB card's dates take tens of microseconds to settle, and their grain hides a slow drift for
 * longer. To chase that would only move the delay to and fro. So with coarse dates a young servo
 * leaves small errors alone, and keeps its pitch steady by force. */
#include "link/servo.h"

#include <math.h>

#include "link/clock.h"

#define AGE_PER_TAU 7
#define MOST_TAU_S 4.0
#define CORRECTION_TAUS 6 /* damping of about 0.9 */
#define HOLDS_WITHIN_S \
    200e-6 /* an estimate has held for as long as its change takes to add up so */
#define MOST_CORRECTION 500e-6 /* under a cent */
#define MOST_DRIFT (MAX_DRIFT_PPM * 1.25e-6)

#define COARSE_YOUTH_S 90
#define COARSE_SLEW_PER_S 0.36e-6 /* which leaves a 1 kHz tone 81 dB clean */

#define HASTE_S 0.9
#define EXACT_HASTE_S 4.0 /* for the estimate to see enough of its earliest readings */
#define HASTE_UNTIL_S 20e-6

REALTIME void servo_start(struct servo *s, double drift, double doubt, bool is_exact)
{
    drift = clamp(drift, -MOST_DRIFT, MOST_DRIFT);
    *s = (struct servo){CLOCK_UNSEEN_S / doubt, drift, drift, drift, drift, 0};
    servo_hasten(s, is_exact);
}

REALTIME void servo_hasten(struct servo *s, bool is_exact)
{
    s->haste_s = is_exact ? EXACT_HASTE_S : HASTE_S;
}

REALTIME static double square(double value)
{
    return value * value;
}

/* It is over after nine time constants, or later if the error is still there. */
REALTIME static double haste_for(struct servo *s, double error_s, double period_s)
{
    s->haste_s -= period_s;
    if (fabs(error_s) > HASTE_UNTIL_S)
        s->haste_s = fmax(s->haste_s, HASTE_S / 2);
    return clamp(error_s / fmax(HASTE_S / 9, 2 * period_s), -MOST_CORRECTION, MOST_CORRECTION);
}

REALTIME void servo_update(struct servo *s, double drift, double error_s, bool is_coarse,
                           double period_s)
{
    double haste = s->haste_s > 0 ? haste_for(s, error_s, period_s) : 0;
    s->age_s = fmin(s->age_s + period_s, HOLDS_WITHIN_S / fabs(drift - s->held));
    double tau_s = fmax(fmin(s->age_s / AGE_PER_TAU, MOST_TAU_S), 2 * period_s);
    double trust =
        is_coarse ? square(s->age_s / COARSE_YOUTH_S) + square(error_s / HOLDS_WITHIN_S) : 1;
    double correction = s->haste_s > 0 ? 0 : fmin(trust, 1) * error_s / (CORRECTION_TAUS * tau_s);
    double wanted = drift + clamp(correction, -MOST_CORRECTION, MOST_CORRECTION);
    s->held += (drift - s->held) * period_s / tau_s;
    s->halfway += (clamp(wanted, -MOST_DRIFT, MOST_DRIFT) - s->halfway) * period_s / tau_s;
    double slew = (s->halfway - s->smooth) / tau_s;
    if (is_coarse && tau_s > 1 && fabs(s->halfway - s->smooth) < CLOCK_SURE)
        slew = clamp(slew, -COARSE_SLEW_PER_S, COARSE_SLEW_PER_S);
    s->smooth += slew * period_s;
    s->drift = s->smooth + haste;
}
