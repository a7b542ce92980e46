/* Steers the resampling ratio so that the delay stays constant, and so slowly that the change in
 * pitch cannot be heard.
 *
 * Every drift here is the source's rate over the sink's, each relative to its nominal rate, minus
 * 1. It is positive when the source runs fast. */
#ifndef VERNIER_LINK_SERVO_H
#define VERNIER_LINK_SERVO_H

#include "base.h"

struct servo {
    double steady_s; /* how long the estimated drift has held still; it sets the time constant */
    double mean_estimate; /* the estimated drift, low-pass filtered, to tell whether it holds */
    double stage1;        /* output of the first low-pass stage */
    double stage2;        /* output of the second */
    double drift;         /* the result: the drift to resample by */
    double acquire_s;     /* time left in fast acquisition; 0 or less outside it */
};

/* Starts at an estimated drift, which may be off by `rate_error`, in fast acquisition. */
REALTIME void servo_start(struct servo *s, double drift, double rate_error, bool is_exact);

/* Begins fast acquisition, in which a delay error is removed within a second and not over the next
 * minute. With `is_exact` it lasts longer, so that the delay ends up right to a fraction of a
 * frame. */
REALTIME void servo_acquire(struct servo *s, bool is_exact);

/* Advances by one period. `drift` is the estimate, and `error_s` is positive when the delay is too
 * long. `is_coarse` says that an end's timestamps move in steps, as on USB. */
REALTIME void servo_update(struct servo *s, double drift, double error_s, bool is_coarse,
                           double period_s);

#endif
