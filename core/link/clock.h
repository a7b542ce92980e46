/* Estimates a sound card's clock from timestamps. A timestamp says: "the card had reached this
 * frame position by this system time". A frame position is a 32-bit count of frames, which wraps.
 *
 * The estimator fits a line to points (x, y), both in seconds:
 *
 *     x = frames since the first timestamp / nominal rate     (the card's own time)
 *     y = system time since the first timestamp - x           (how far the card has fallen behind)
 *
 * Drift is the card's true rate over its nominal rate, minus 1, so it is positive for a fast card.
 * docs/clock.md describes the whole loop. */
#ifndef VERNIER_LINK_CLOCK_H
#define VERNIER_LINK_CLOCK_H

#include "link/ramp.h"

/* A clock counts as locked once its rate error is under this. The drift between two locked clocks
 * is then right to 10 ppm. */
#define CLOCK_LOCK_ERROR 5e-6

/* How far a crystal may be from its rate on another day. */
#define CLOCK_STORED_ERROR 25e-6

/* Timestamps that wander slowly look like drift until the wander turns round. So every fit allows
 * for this much wander that has not shown yet, and no clock locks in under 25 us / 5 ppm = 5 s. */
#define CLOCK_UNSEEN_WANDER_S 25e-6

/* What is known about a clock at one frame position. */
struct estimate {
    int64_t time_ns;  /* system time at which the card reaches that position */
    double drift;     /* positive when the card is fast */
    float rate_error; /* bound on the error of `drift` */
    float jitter_s;   /* mean lateness of the timestamps */
    uint32_t epoch;   /* counts discontinuities; times from two epochs are not comparable */
    bool ready;       /* `time_ns` is good enough to start sound on */
};

struct clock_rate {
    double drift;      /* positive when the card is fast */
    double rate_error; /* bound on the error of `drift` */
};

struct clock {
    uint32_t rate_hz;    /* nominal rate */
    double resolution_s; /* of the timestamps; see struct cycle */
    bool by_pointer;     /* as in struct cycle */
    uint32_t epoch;      /* counts discontinuities */

    /* The timestamps since the last discontinuity. */
    int64_t origin_ns;   /* system time of the first timestamp */
    int64_t last_ns;     /* system time of the latest timestamp */
    int64_t frames;      /* from the first timestamp to the latest */
    uint32_t frame_pos;  /* of the latest timestamp */
    unsigned timestamps; /* how many there were; the count stops at 3 */

    /* Time is cut into bins, and only the earliest timestamp of each bin is kept. */
    struct point bins[FIT_MAX_POINTS]; /* the finished bins, oldest first */
    size_t bin_count;
    double bin_s;        /* length of a bin */
    struct point open;   /* the earliest timestamp in the bin that is being filled */
    double open_since_x; /* where that bin began; NaN while it is empty */

    struct clock_rate prior;   /* what was known before the last discontinuity */
    struct clock_rate rate;    /* the present estimate */
    struct line line;          /* lies under the bins, with the slope that `rate` gives */
    double wander_s;           /* the furthest that bins have strayed from the line and come back */
    double recurring_wander_s; /* the same, if they came back more than once; a ramp of the rate can
                                  look like one return */
    double evens_out_s;        /* a fit longer than this begins to average that wander out */
    double jitter_s;           /* mean lateness of the timestamps, over about 2 s */
    double noise_s;            /* mean change of lateness from one timestamp to the next */
    double lateness_s;         /* of the latest timestamp */

    /* A ramp in the latest timestamps, which may turn out to be a change of rate. */
    struct recent recent;
    struct line reference; /* the line as it was when the recent bins last lay on it */
    double reference_x; /* when that was; negative infinity if the line was not known well then */
    double suspected_change; /* the size of the change, as a drift; 0 if there is no ramp */

    /* A run of outliers, which may turn out to be a step: frames that were lost unannounced. */
    struct point outlier;    /* the point from which the run has been level */
    unsigned outlier_count;  /* 0 if there is no run */
    double earlier_jitter_s; /* `jitter_s` as it was before the run */
    double stepped_x;        /* when the last run was taken for a step */
};

/* Starts with no knowledge of the clock. The epoch goes on counting from its old value. */
REALTIME void clock_init(struct clock *c, uint32_t rate_hz, double resolution_s);

/* Starts from a drift that was measured on another day, until the timestamps give a better one. */
REALTIME void clock_set_stored(struct clock *c, double drift);

/* Begins a new epoch after frames were lost. The timestamps are dropped, and the drift is kept. */
REALTIME void clock_restart(struct clock *c);

/* Adds a timestamp. Positions must rise. The time may be late, and should seldom be early. */
REALTIME void clock_add(struct clock *c, uint32_t frame_pos, int64_t time_ns);

/* Tells whether the timestamps are as noisy as a network makes them. Early ones are then rare. */
REALTIME bool clock_is_noisy(const struct clock *c);

/* Returns the estimate at the position of the latest timestamp. */
REALTIME struct estimate clock_estimate(const struct clock *c);

/* Extrapolates an estimate to a position that is `frames` later. */
REALTIME struct estimate estimate_after(struct estimate e, int32_t frames, uint32_t rate_hz);

#endif
