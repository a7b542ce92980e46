/* Measures sine waves. Frequencies are in cycles per sample. */
#ifndef VERNIER_MEASURE_TONE_H
#define VERNIER_MEASURE_TONE_H

#include "base.h"

/* A step of this share of a tone's level counts as a click. At 1 kHz, a fade of 5 ms stays below
 * it. */
#define CLICK_SHARE (1.0 / 180)

/* A fitted sine: sample i is level * sin(2 pi (frequency * i + phase)). */
struct tone {
    double level;
    double phase; /* in cycles, from 0 to 1 */
    double frequency;
    double thdn_db; /* the power of the residual, relative to the sine's; negative */
};

/* Fits a sine to the samples by least squares. With `refine` the frequency is fitted too, and
 * must be right to a fraction of a cycle over the whole length. */
struct tone tone_fit(const float *samples, size_t count, double frequency, bool refine);

/* Returns the second difference of three samples that is 0 for any steady sine of this
 * frequency, and so shows a click. `twice_cosine` is 2 cos(2 pi frequency). */
static inline double tone_step(double before, double sample, double after, double twice_cosine)
{
    return before - twice_cosine * sample + after;
}

#endif
