/* The ratio is the estimated drift, plus enough to remove the error in delay over some seconds,
 * through two one-pole stages. Their time constant grows with the servo's age, as the estimates
 * improve. There is no integrator, so there is nothing to wind up. */
#include "link/servo.h"

#include <math.h>

#define AGE_PER_TAU 8
#define SQUARE_AGE_S 15 /* once locked, it narrows faster */
#define WIDE_AGE_S 2.0
#define MOST_TAU_S 5.0
#define CORRECTION_TAUS 5      /* damping of about 0.85 */
#define MOST_CORRECTION 200e-6 /* a third of a cent */
#define MOST_DRIFT (MAX_DRIFT_PPM * 1.25e-6)

/* Wake-ups wander with the machine's load, so an error under this is mostly not real. It gets only
 * a part of the gain; except in a young servo, whose errors are of its own making. */
#define YOUNG_S 15
#define WANDER_S 80e-6
#define LEAST_GAIN 0.6

#define SETTLED_WITHIN 2.5e-6
#define SETTLED_AFTER_S 0.3
#define WANDERS_FROM_S 4

#define HASTE_S 0.9
#define HASTE_TAU_S 0.1
#define HASTE_UNTIL_S 30e-6
#define MOST_HASTE 500e-6 /* under a cent */

/* About the age at which a cold start knows the drift this well. */
REALTIME static double age_for(double sigma)
{
    return clamp(6e-6 / sigma, 0.4, 20);
}

REALTIME void servo_start(struct servo *s, double drift, double sigma)
{
    drift = clamp(drift, -MOST_DRIFT, MOST_DRIFT);
    *s = (struct servo){.age_s = age_for(sigma), .halfway = drift, .smooth = drift, .drift = drift};
}

REALTIME void servo_catch_up(struct servo *s)
{
    s->haste_s = HASTE_S;
}

REALTIME static double haste_for(struct servo *s, double error_s, double period_s)
{
    if (s->haste_s <= 0)
        return 0;
    s->haste_s -= period_s;
    if (fabs(error_s) > HASTE_UNTIL_S)
        s->haste_s = fmax(s->haste_s, HASTE_S / 2);
    return clamp(error_s / fmax(HASTE_TAU_S, 2 * period_s), -MOST_HASTE, MOST_HASTE);
}

REALTIME void servo_grow_older(struct servo *s, double period_s)
{
    s->age_s += period_s;
}

REALTIME void servo_widen(struct servo *s)
{
    s->age_s = fmin(s->age_s, WIDE_AGE_S);
}

REALTIME void servo_unsettle(struct servo *s)
{
    s->settled = false;
    s->calm_s = 0;
}

REALTIME void servo_update(struct servo *s, double drift, double sigma, double error_s,
                           double period_s)
{
    double haste = haste_for(s, error_s, period_s);
    error_s = s->haste_s > 0 ? 0 : error_s;
    double narrowing_s = s->settled ? pow(s->age_s / SQUARE_AGE_S, 2) : 0;
    double tau_s = clamp(s->age_s / AGE_PER_TAU + narrowing_s, 2 * period_s, MOST_TAU_S);
    double wander_s = WANDER_S * fmin(s->age_s / YOUNG_S, 1);
    double trust = error_s * error_s / (error_s * error_s + wander_s * wander_s);
    double gain = (LEAST_GAIN + (1 - LEAST_GAIN) * trust) / (CORRECTION_TAUS * tau_s);
    double correction = clamp(gain * error_s, -MOST_CORRECTION, MOST_CORRECTION);
    double wanted = clamp(drift + correction, -MOST_DRIFT, MOST_DRIFT);
    s->halfway += (wanted - s->halfway) * period_s / tau_s;
    s->smooth += (s->halfway - s->smooth) * period_s / tau_s;
    s->drift = s->smooth + haste;

    /* A correction means that the estimate is still moving, unless it is only for wander. */
    double steering = fmax(fabs(correction), fabs(s->drift - drift));
    bool wanders = s->age_s > WANDERS_FROM_S && fabs(error_s) < WANDER_S / 4;
    double doubt = fmax(sigma, wanders ? steering / 2 : steering);
    s->calm_s += period_s;
    s->settled |= s->calm_s > SETTLED_AFTER_S && doubt < SETTLED_WITHIN;
}
