/* The test signal, and what is measured of it at the sink. */
#ifndef VERNIER_SIM_ANALYSER_H
#define VERNIER_SIM_ANALYSER_H

#include "link/fit.h"
#include "sim/sim.h"

#define SIM_CHANNELS 4

struct analyser {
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

void analyser_start(struct analyser *a, struct sim_result *result);

/* `after_gap`: the card played something else between the last block and this one. */
void analyser_add(struct analyser *a, struct sim *sim, float *const *block, bool after_gap);

#endif
