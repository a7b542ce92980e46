/* Ends a sound gently when its source is gone: carries it on by linear prediction, fading out. */
#ifndef VERNIER_LINK_CONCEAL_H
#define VERNIER_LINK_CONCEAL_H

#include "base.h"

#define CONCEAL_HISTORY 256
#define CONCEAL_ORDER 16

struct conceal_channel {
    float history[CONCEAL_HISTORY];  /* a ring of the last output */
    double predictor[CONCEAL_ORDER]; /* newest first */
    double ahead[CONCEAL_ORDER];     /* what the past adds to each coming frame */
    double damping;                  /* frame i of the fade is scaled by exp(-damping * i^2) too */
};

struct conceal {
    struct conceal_channel *channel; /* the owner's memory, all zeros at first */
    unsigned channels;
    size_t written;
    size_t fade_frames, left_frames;
};

/* Goes smoothly from 0 to 1 as `part` does. */
REALTIME static inline float fade_curve(float part)
{
    return part * part * (3 - 2 * part);
}

/* Remembers frames that went out. */
REALTIME void conceal_record(struct conceal *c, float *const *out, size_t offset, size_t frames);

REALTIME void conceal_begin(struct conceal *c, size_t fade_frames);

/* Writes what is left of the fade, then silence. */
REALTIME void conceal_render(struct conceal *c, float *const *out, size_t offset, size_t frames);

#endif
