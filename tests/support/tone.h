/* The tone that tests play. Frequencies are in cycles per sample. */
#ifndef VERNIER_TONE_H
#define VERNIER_TONE_H

#include <math.h>

#include "measure/tone.h"

#define TONE_LEVEL 0.9
#define CLICK_LEVEL (CLICK_SHARE * TONE_LEVEL) /* -46 dBFS */

static inline void tone_make(float *samples, size_t count, double frequency)
{
    for (size_t i = 0; i < count; i++)
        samples[i] = (float)(TONE_LEVEL * sin(2 * PI * fmod(frequency * (double)i, 1)));
}

#endif
