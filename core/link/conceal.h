/* Conceals the end of a sound whose source has stopped. The last output is continued by linear
 * prediction, and that continuation is faded out. */
#ifndef VERNIER_LINK_CONCEAL_H
#define VERNIER_LINK_CONCEAL_H

#include "base.h"

#define CONCEAL_HISTORY 256 /* frames that the predictor is fitted to */
#define CONCEAL_ORDER 16    /* past frames that each prediction uses */

struct conceal_channel {
    float history[CONCEAL_HISTORY];  /* the last output, as a circular buffer */
    double predictor[CONCEAL_ORDER]; /* coefficients; the first is for the newest frame */
    double ahead[CONCEAL_ORDER];     /* what past frames contribute to each coming one */
    double damping;                  /* frame i of the fade is also scaled by exp(-damping * i^2) */
};

struct conceal {
    struct conceal_channel *channel; /* an array that the owner allocates, zeroed */
    unsigned channels;
    size_t written;     /* frames that have been put into the histories */
    size_t fade_frames; /* length of the fade */
    size_t left_frames; /* of the fade; 0 if there is none */
};

/* Goes smoothly from 0 to 1 as `part` does. */
REALTIME static inline float fade_curve(float part)
{
    return part * part * (3 - 2 * part);
}

/* Adds frames that were played to the history. */
REALTIME void conceal_record(struct conceal *c, float *const *out, size_t offset, size_t frames);

/* Fits the predictors to the history, and starts a fade of this length. */
REALTIME void conceal_begin(struct conceal *c, size_t fade_frames);

/* Writes what is left of the fade, then silence. */
REALTIME void conceal_render(struct conceal *c, float *const *out, size_t offset, size_t frames);

#endif
