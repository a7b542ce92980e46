/* Measures sine waves. Frequencies are in cycles per sample. */
#ifndef VERNIER_MEASURE_TONE_H
#define VERNIER_MEASURE_TONE_H

#include "base.h"

/* A step of this much of a tone's level is a click; a fade of 5 ms stays below it at 1 kHz. */
#define CLICK_SHARE (1.0 / 180)

/* level * sin(2 pi (frequency * i + phase)), and all the rest over it. */
struct tone {
    double level, phase, frequency;
    double thdn_db;
};

/* With `refine`, the frequency is fitted too; it must be right to a fraction of a cycle over
 * the whole length. */
struct tone tone_fit(const float *samples, size_t count, double frequency, bool refine);

/* What is left of the middle one of three samples once a steady tone is taken out.
 * `twice_cosine` is 2 cos(2 pi frequency). */
static inline double tone_step(double before, double sample, double after, double twice_cosine)
{
    return before - twice_cosine * sample + after;
}

#endif
