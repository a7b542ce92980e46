/* Steers the ratio so that the delay holds, too slowly to be heard. */
#ifndef VERNIER_LINK_SERVO_H
#define VERNIER_LINK_SERVO_H

#include "base.h"

/* Drifts are plain ratios, positive when the source runs fast. */
struct servo {
    double steady_s;  /* for how long the estimate has held; the older, the slower it steers */
    double held;      /* the drift that it has held at */
    double halfway;   /* after the first smoothing stage */
    double smooth;    /* after the second */
    double drift;     /* the output */
    double acquire_s; /* for this much longer, an error in delay is removed directly */
};

/* `drift` may be off by `rate_error`. */
REALTIME void servo_start(struct servo *s, double drift, double rate_error, bool is_exact);

/* The phase is new: as its estimate settles, the delay is put right at once, and not over the next
 * minute. `is_exact`: to a small part of a frame, which takes longer. */
REALTIME void servo_acquire(struct servo *s, bool is_exact);

/* `error_s` is positive when the delay is too long. `is_coarse`: an end's dates have a grain. */
REALTIME void servo_update(struct servo *s, double drift, double error_s, bool is_coarse,
                           double period_s);

#endif
