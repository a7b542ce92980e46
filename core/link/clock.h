/* Estimates a sound card's clock from readings: "the card had reached this frame by this time".
 *
 * Inside, x is the card's own time, frames over its nominal rate, and y is how far the system's
 * time is ahead of that; both in seconds. A slow card has a positive slope. */
#ifndef VERNIER_CLOCK_H
#define VERNIER_CLOCK_H

#include "link/fit.h"

#define CLOCK_STRAYS 6

struct clock {
    double rate_hz; /* nominal */

    /* The owner sets these. */
    double step_s;  /* a change in phase beyond this is acted on at once */
    double grain_s; /* as in struct cycle */

    /* The readings since the last step in phase: the earliest of each bin. */
    struct point bins[FIT_MAX_POINTS], open;
    size_t bin_count;
    double bin_s, open_since_x; /* NaN while the open bin is empty */
    double first_x, last_x;
    unsigned readings;

    /* The last of the bins in a row that were off the line. */
    struct point strays[CLOCK_STRAYS];
    size_t stray_count;
    double first_stray_s; /* how late they began */

    /* What was known of the slope before that step; the variance is infinite if nothing was. */
    double prior_slope, prior_variance;
    bool prior_is_guess;

    struct line line;
    double slope_variance, noise_s;

    /* The earliest of the readings in a row that came late at a stroke. */
    struct point late;
    unsigned late_readings; /* since that one; 0 if there is no such run */
    bool on_time;           /* the last reading was */

    double jitter_s; /* the mean lateness */
    unsigned steps, rate_changes;
};

REALTIME void clock_init(struct clock *c, double rate_hz);

/* Starts from a slope that was learnt earlier. It is dropped if the readings disagree; at the first
 * doubt, if that was `long_ago`. */
REALTIME void clock_recall(struct clock *c, double slope, bool long_ago);

/* Frames were lost: forgets the phase, and keeps the rate. */
REALTIME void clock_restart(struct clock *c);

/* Frames must rise. The time may be late, never early. */
REALTIME void clock_add(struct clock *c, int64_t frame, double time_s);

/* Whether the estimate is good enough to start sound on. */
REALTIME bool clock_is_ready(const struct clock *c);

REALTIME double clock_time_of(const struct clock *c, int64_t frame);
REALTIME double clock_frame_at(const struct clock *c, double time_s);

#endif
