/* The test signal, and what is measured of it at the sink. */
#ifndef VERNIER_SIM_ANALYSER_H
#define VERNIER_SIM_ANALYSER_H

#include "link/fit.h"

#define SIM_CHANNELS 4

struct sim_result {
    double audio_s, lock_s;  /* first sound; from when the pitch stays within 5 ppm */
    double locked_error_ppm; /* the worst of the drift that was reported while locked */
    double locked_s;         /* when the link first said so */
    double silent_s;         /* in all, after the first sound */
    double peak;
    unsigned clicks;
    /* From settle_s on: */
    double sinad_db;       /* of the worst second, by its wander alone */
    double delay_error_us; /* the worst, against the latency that is reported */
    double spread_us;
    double residual_db; /* the worst sample, against an ideal tone at a fixed delay; no jitter */
    double steady_silent_s;
};

/* What one block of the sink's was, and what is true of it. */
struct analysed {
    float *const *samples; /* NULL in a dry run */
    size_t frames;
    uint32_t rate_hz;
    double time_s, frame_s;
    double delay_s; /* of its first frame; NaN when it was silent or fading */
    double claimed_s,
        drift_error; /* the delay by the link's word; and the drift, if it is locked */
    bool after_gap;  /* the card played something else between the last block and this one */
    bool is_exact;   /* no end has jitter */
};

struct analyser {
    struct sim_result *result;
    double tone_hz, settle_s;
    float before[2]; /* the last samples of the tone */
    bool in_click;
    double settled_s;           /* the delay when the steady figures began */
    double low_s, high_s;       /* of the delay */
    struct point mark;          /* the delay, half a second ago */
    struct point origin;        /* of this second's fit */
    double n, x, y, xx, xy, yy; /* its sums */
};

/* Fills one block of the signal, from `first_s` on. */
void signal_make(float *const *out, size_t frames, double first_s, double frame_s, double tone_hz);

/* The delay of a block of it that is played at `time_s`; NaN unless it is at its full level. */
double signal_delay_s(float *const *block, double time_s, double tone_hz);

void analyser_start(struct analyser *a, struct sim_result *result, double tone_hz, double settle_s);
void analyser_add(struct analyser *a, const struct analysed *block);

#endif
