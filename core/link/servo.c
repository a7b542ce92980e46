/* The servo is a feed-forward path for the estimated drift d, plus proportional feedback of the
 * delay error e. Both pass through two one-pole low-pass stages with the time constant tau:
 *
 *     output = (d + e / (6 tau)) / (1 + s tau)^2
 *
 * The delay error is the integral of (true drift - output), so the loop needs no integrator of its
 * own, and nothing can wind up. tau grows for as long as the estimate holds still.
 *
 * During fast acquisition the feedback bypasses the stages, as e / 0.1 s. */
#include "link/servo.h"

#include <math.h>

#include "link/clock.h"

/* tau is the time for which the estimate has held still, divided by this. */
#define STEADY_PER_TAU 7
#define MAX_TAU_S 4.0

/* The feedback removes an error over this many time constants, for a damping of about 0.9. */
#define CORRECTION_TAUS 6

/* An estimate that has moved by x counts as having held still for at most this, divided by x. */
#define HOLDS_WITHIN_S 200e-6

#define MAX_CORRECTION 500e-6 /* a change of pitch of under one cent */
#define MAX_DRIFT (MAX_DRIFT_PPM * 1.25e-6)

/* Coarse timestamps take this long to settle to within some microseconds. */
#define COARSE_SETTLING_S 90

/* A ratio that changes at this rate leaves a 1 kHz tone with a SINAD of 81 dB. */
#define COARSE_SLEW_PER_S 0.36e-6

#define ACQUIRE_S 0.9
#define ACQUIRE_TAU_S (ACQUIRE_S / 9)
#define EXACT_ACQUIRE_S 4.0 /* long enough for the estimator to see some very early timestamps */
#define ACQUIRED_WITHIN_S 20e-6

REALTIME void servo_start(struct servo *s, double drift, double rate_error, bool is_exact)
{
    drift = clamp(drift, -MAX_DRIFT, MAX_DRIFT);
    *s = (struct servo){
        .steady_s = CLOCK_UNSEEN_WANDER_S / rate_error, /* the time that such an estimate takes */
        .mean_estimate = drift,
        .stage1 = drift,
        .stage2 = drift,
        .drift = drift,
    };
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

/* Counts fast acquisition down, and returns its correction to the drift. Acquisition is prolonged
 * for as long as the error is still large. */
REALTIME static double acquire(struct servo *s, double error_s, double period_s)
{
    s->acquire_s -= period_s;
    if (fabs(error_s) > ACQUIRED_WITHIN_S)
        s->acquire_s = fmax(s->acquire_s, ACQUIRE_S / 2);
    return clamp(error_s / fmax(ACQUIRE_TAU_S, 2 * period_s), -MAX_CORRECTION, MAX_CORRECTION);
}

/* Returns the feedback's gain for coarse timestamps, from 0 to 1. While those settle, a small delay
 * error is more likely theirs than real, and to chase it would only move the delay to and fro. */
REALTIME static double coarse_gain(const struct servo *s, double error_s)
{
    return fmin(square(s->steady_s / COARSE_SETTLING_S) + square(error_s / HOLDS_WITHIN_S), 1);
}

REALTIME void servo_update(struct servo *s, double drift, double error_s, bool is_coarse,
                           double period_s)
{
    double fast_correction = s->acquire_s > 0 ? acquire(s, error_s, period_s) : 0;

    s->steady_s = fmin(s->steady_s + period_s, HOLDS_WITHIN_S / fabs(drift - s->mean_estimate));
    double tau_s = fmax(fmin(s->steady_s / STEADY_PER_TAU, MAX_TAU_S), 2 * period_s);
    s->mean_estimate += (drift - s->mean_estimate) * period_s / tau_s;

    double gain = is_coarse ? coarse_gain(s, error_s) : 1;
    double correction = s->acquire_s > 0 ? 0 : gain * error_s / (CORRECTION_TAUS * tau_s);
    double wanted = drift + clamp(correction, -MAX_CORRECTION, MAX_CORRECTION);
    s->stage1 += (clamp(wanted, -MAX_DRIFT, MAX_DRIFT) - s->stage1) * period_s / tau_s;

    /* With coarse timestamps the last few ppm are removed at a limited rate, to keep the pitch
     * steady. */
    double slew = (s->stage1 - s->stage2) / tau_s;
    if (is_coarse && tau_s > 1 && fabs(s->stage1 - s->stage2) < CLOCK_LOCK_ERROR)
        slew = clamp(slew, -COARSE_SLEW_PER_S, COARSE_SLEW_PER_S);
    s->stage2 += slew * period_s;
    s->drift = s->stage2 + fast_correction;
}
