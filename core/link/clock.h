/* Estimates a sound card's clock from the times of its wake-ups.
 *
 * Inside, x is the card's own time, frames over its nominal rate, and y is how far the system's
 * time is ahead of that; both in seconds. A slow card has a positive slope. */
#ifndef VERNIER_CLOCK_H
#define VERNIER_CLOCK_H

#include "link/fit.h"
#include "link/stairs.h"

#define CLOCK_STRAYS 7
#define CLOCK_EARLIEST 6

/* The earliest of some wake-ups, in order. */
struct clock_bin {
    struct point earliest[CLOCK_EARLIEST];
    double first_x;
    unsigned readings;
};

struct clock {
    double rate_hz; /* nominal */
    double step_s;  /* a change in phase beyond this is acted on at once; the owner sets it */

    /* The wake-ups since the last step in phase. */
    struct clock_bin open;
    struct point bins[FIT_MAX_POINTS], strays[CLOCK_STRAYS];
    size_t bin_count, stray_count, hasty_bins;
    double first_x, last_x;
    unsigned readings;

    /* What was known of the slope before that step; the variance is infinite if nothing was. */
    double prior_slope, prior_variance;

    struct line line;
    double slope_variance, noise_s;
    struct stairs stairs;

    struct clock_bin late;  /* wake-ups in a row beyond step_s */
    double last_lateness_s; /* of the last within step_s; infinite if none was since the step */
    unsigned creeps;        /* steps in a row that were reached little by little */

    double jitter_s; /* the mean lateness */
    unsigned steps, rate_changes;
};

REALTIME void clock_init(struct clock *c, double rate_hz);

/* Starts from a slope that was learnt earlier. It is dropped if the wake-ups disagree. */
REALTIME void clock_recall(struct clock *c, double slope);

/* Frames were lost: forgets the phase, and keeps the rate. */
REALTIME void clock_restart(struct clock *c);

/* The card had reached `frame` by `time_s`. Frames must rise. */
REALTIME void clock_add(struct clock *c, int64_t frame, double time_s);

/* Whether the estimate is good enough to start sound on. */
REALTIME bool clock_is_ready(const struct clock *c);

REALTIME double clock_slope(const struct clock *c);
REALTIME double clock_time_of(const struct clock *c, int64_t frame);
REALTIME double clock_frame_at(const struct clock *c, double time_s);

#endif
