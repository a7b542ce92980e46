/* Turns a design and two rates into the sizes and bands of a resampler. This is cheap, so the
 * delay of a design is known before its filter is made. */
#ifndef VERNIER_DESIGN_PLAN_H
#define VERNIER_DESIGN_PLAN_H

#include "design/interpolator.h"
#include "vernier.h"

/* The passband ripple of every design. It is so low that a live switch changes the signal by
 * under -90 dB. */
#define RIPPLE_DB 0.0003

struct preset {
    const char *name;
    struct vernier_design design;
    double stopband_db; /* the attenuation of images and aliases */
    bool no_folding;    /* the stopband starts at the lower Nyquist frequency */
    bool precise;       /* computes in double */
};

/* Indexed by enum vernier_quality. */
extern const struct preset presets[3];

struct plan {
    const struct interpolator *interpolator;
    const struct preset *preset;
    double rate_in; /* in Hz */
    double rate_out;
    unsigned phases;     /* the FIR's outputs for each input frame; a power of two */
    unsigned half_taps;  /* input frames that the FIR reads on each side */
    double pass;         /* the end of the passband, in cycles per input frame */
    double stop;         /* the start of the stopband, in the same unit */
    double reach_frames; /* input frames that an output needs on each side: the delay */
};

/* Returns 0, or -EINVAL for an unknown design or a rate outside the limits. */
int plan_make(struct plan *plan, const struct vernier_design *design, double rate_in,
              double rate_out);

#endif
