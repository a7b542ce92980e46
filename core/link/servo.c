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

#define STEADY_PER_TAU 7
#define MAX_TAU_S 4.0
#define CORRECTION_TAUS 6 /* damping of about 0.9 */
#define HOLDS_WITHIN_S \
    200e-6 /* an estimate has held for as long as its change takes to add up so */
#define MAX_CORRECTION 500e-6 /* under a cent */
#define MAX_DRIFT (MAX_DRIFT_PPM * 1.25e-6)

#define COARSE_SETTLING_S 90
#define COARSE_SLEW_PER_S 0.36e-6 /* which leaves a 1 kHz tone 81 dB clean */

#define ACQUIRE_S 0.9
#define EXACT_ACQUIRE_S 4.0 /* for the estimate to see enough of its earliest readings */
#define ACQUIRED_WITHIN_S 20e-6

REALTIME void servo_start(struct servo *s, double drift, double rate_error, bool is_exact)
{
    drift = clamp(drift, -MAX_DRIFT, MAX_DRIFT);
    *s = (struct servo){CLOCK_UNSEEN_WANDER_S / rate_error, drift, drift, drift, drift, 0};
    servo_acquire(s, is_exact);
}

REALTIME void servo_acquire(struct servo *s, bool is_exact)
{
    s->acquire_s = is_exact ? EXACT_ACQUIRE_S : ACQUIRE_S;
}

REALTIME static double square(double value)
{
    return value * value;
}

/* It is over after nine time constants, or later if the error is still there. */
REALTIME static double haste_for(struct servo *s, double error_s, double period_s)
{
    s->acquire_s -= period_s;
    if (fabs(error_s) > ACQUIRED_WITHIN_S)
        s->acquire_s = fmax(s->acquire_s, ACQUIRE_S / 2);
    return clamp(error_s / fmax(ACQUIRE_S / 9, 2 * period_s), -MAX_CORRECTION, MAX_CORRECTION);
}

REALTIME void servo_update(struct servo *s, double drift, double error_s, bool is_coarse,
                           double period_s)
{
    double haste = s->acquire_s > 0 ? haste_for(s, error_s, period_s) : 0;
    s->steady_s = fmin(s->steady_s + period_s, HOLDS_WITHIN_S / fabs(drift - s->held));
    double tau_s = fmax(fmin(s->steady_s / STEADY_PER_TAU, MAX_TAU_S), 2 * period_s);
    double trust =
        is_coarse ? square(s->steady_s / COARSE_SETTLING_S) + square(error_s / HOLDS_WITHIN_S) : 1;
    double correction = s->acquire_s > 0 ? 0 : fmin(trust, 1) * error_s / (CORRECTION_TAUS * tau_s);
    double wanted = drift + clamp(correction, -MAX_CORRECTION, MAX_CORRECTION);
    s->held += (drift - s->held) * period_s / tau_s;
    s->halfway += (clamp(wanted, -MAX_DRIFT, MAX_DRIFT) - s->halfway) * period_s / tau_s;
    double slew = (s->halfway - s->smooth) / tau_s;
    if (is_coarse && tau_s > 1 && fabs(s->halfway - s->smooth) < CLOCK_LOCK_ERROR)
        slew = clamp(slew, -COARSE_SLEW_PER_S, COARSE_SLEW_PER_S);
    s->smooth += slew * period_s;
    s->drift = s->smooth + haste;
}
