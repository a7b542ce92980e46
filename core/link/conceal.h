/* Conceals the end of a sound whose source has stopped. The last output is continued by linear
 * prediction, and that continuation is faded out. */
#ifndef VERNIER_LINK_CONCEAL_H
#define VERNIER_LINK_CONCEAL_H

#include "kernels/kernel.h"

struct conceal {
    const struct kernel *kernel;
    unsigned channels;

    /* These have room for a whole number of the kernel's vectors of channels. */
    float *histories; /* each channel's last output, as a circular buffer */
    float *blocks;    /* each channel's present block of the fade */
    double *state;    /* the kernel's own */

    size_t written;     /* frames that have been put into the histories */
    size_t fitted;      /* channels whose predictors were fitted ahead of need */
    size_t fitted_at;   /* `written` as it was when the first of those was */
    size_t fade_frames; /* length of the fade */
    size_t left_frames; /* of the fade; 0 if there is none */
};

/* `kernel` is a precise one. Returns false when out of memory.
 * Call conceal_free() in either case. */
bool conceal_init(struct conceal *c, unsigned channels, const struct kernel *kernel);
void conceal_free(struct conceal *c);

/* Adds frames that were played to the history. */
REALTIME void conceal_record(struct conceal *c, float *const *out, size_t offset, size_t frames);

/* Tells whether there are channels, and their histories hold only zeros. */
REALTIME bool conceal_heard_silence(const struct conceal *c);

/* Fits some of the predictors now, in case the frames run out within KERNEL_CONCEAL_NOTICE. The
 * work is shared evenly among this many cycles, from this one to the one in which they would. */
REALTIME void conceal_prepare(struct conceal *c, size_t cycles);

/* Fits the remaining predictors to the history, and starts a fade of this length. */
REALTIME void conceal_begin(struct conceal *c, size_t fade_frames);

/* Writes what is left of the fade, then silence. */
REALTIME void conceal_render(struct conceal *c, float *const *out, size_t offset, size_t frames);

#endif
