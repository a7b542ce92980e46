/* Estimates a sound card's clock from readings: "the card had reached this tick by this time".
 * A tick is a count of frames, which wraps.
 *
 * Inside, x is the card's own time, frames over its nominal rate, and y is how far the system's
 * time is ahead of that; both in seconds. Slopes are plain ratios, positive for a slow card. */
#ifndef VERNIER_LINK_CLOCK_H
#define VERNIER_LINK_CLOCK_H

#include "link/fit.h"

/* A slope is sure once its doubt is under this. Two such are never 10 ppm off together. */
#define CLOCK_LOCK_ERROR 5e-6

/* A slow wander looks like drift until it turns. With this much allowed for, no slope is sure
 * within 5 s. */
#define CLOCK_UNSEEN_WANDER_S 25e-6

/* What is known of a clock, at one tick. */
struct estimate {
    int64_t time_ns; /* when the card reaches that tick */
    double slope;
    float rate_error; /* how far the slope may be off */
    float jitter_s;   /* the readings' mean lateness */
    uint32_t epoch;   /* counts the times that the phase was lost */
    bool ready;       /* good enough to start sound on */
};

struct clock_rate {
    double slope, rate_error;
};

struct clock {
    uint32_t rate_hz;    /* nominal */
    double resolution_s; /* as in struct cycle */

    /* The readings since the phase was last lost: the earliest of each bin. */
    int64_t origin_ns, last_ns, frames; /* of the first and the last; from one to the other */
    uint32_t frame_pos, epoch;          /* the former of the last */
    unsigned timestamps;                /* counted only as far as it matters */
    struct point bins[FIT_MAX_POINTS], open;
    size_t bin_count;
    double bin_s, open_since_x; /* the latter is NaN while the open bin is empty */

    struct clock_rate prior, rate; /* from before those readings; and with them */
    struct line line;
    double wander_s;    /* how far readings have ever strayed, and come back */
    double evens_out_s; /* the length of a line that this wander can tilt in full */
    double jitter_s;

    /* A run of readings that are far off the line. */
    struct point away; /* from where they have been level */
    unsigned away_readings;
    double stepped_x; /* when the last such run was taken for a step */
};

REALTIME void clock_init(struct clock *c, uint32_t rate_hz, double resolution_s);

/* Starts from a slope that was learnt on another day, until the readings know better. */
REALTIME void clock_set_stored(struct clock *c, double slope);

/* Frames were lost: forgets the phase, and keeps the rate. */
REALTIME void clock_restart(struct clock *c);

/* Ticks must rise. The time may be late, and should seldom be early. */
REALTIME void clock_add(struct clock *c, uint32_t frame_pos, int64_t time_ns);

/* At the tick of the last reading. */
REALTIME struct estimate clock_estimate(const struct clock *c);

/* The same estimate, so many frames on. */
REALTIME struct estimate estimate_after(struct estimate e, int32_t frames, uint32_t rate_hz);

#endif
