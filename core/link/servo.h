/* Steers the ratio so that the delay holds, too slowly to be heard. */
#ifndef VERNIER_SERVO_H
#define VERNIER_SERVO_H

#include "base.h"

/* Drifts are plain ratios, positive when the source runs fast. */
struct servo {
    double age_s;   /* sets the bandwidth: the older, the narrower */
    double halfway; /* after the first smoothing stage */
    double smooth;  /* after the second */
    double drift;   /* the output */
    double haste_s; /* for this much longer, an error in delay is removed directly */
    double calm_s;  /* since the last upset */
    bool settled;
};

/* Starts at `drift`, which is known to a standard deviation of `sigma`. */
REALTIME void servo_start(struct servo *s, double drift, double sigma);

/* The estimates have had this much more to learn from. */
REALTIME void servo_grow_older(struct servo *s, double period_s);

/* Something has changed, and must be followed quickly. */
REALTIME void servo_widen(struct servo *s);

/* The rate is known, but the phase is new: as its estimate settles, the delay is put right at once,
 * and not over the next minute. */
REALTIME void servo_catch_up(struct servo *s);

/* The lock was disturbed, and has to be shown again. */
REALTIME void servo_unsettle(struct servo *s);

/* `error_s` is positive when the delay is too long. */
REALTIME void servo_update(struct servo *s, double drift, double sigma, double error_s,
                           double period_s);

#endif
