/* Converts one channel between float and a card's sample format. `stride` is the number of bytes
 * from one of the card's samples to the next. */
#ifndef VERNIER_BACKEND_ALSA_SAMPLES_H
#define VERNIER_BACKEND_ALSA_SAMPLES_H

#include "config/config.h"

struct sample_layout {
    enum sample_format format;
    bool big_endian;
};

size_t sample_bytes(enum sample_format format);

REALTIME void samples_decode(float *out, const unsigned char *in, size_t stride, size_t frames,
                             struct sample_layout layout);

/* Integer samples are clipped. 16-bit ones get triangular dither from the generator at `random`,
 * unless that is NULL. */
REALTIME void samples_encode(unsigned char *out, size_t stride, const float *in, size_t frames,
                             struct sample_layout layout, uint64_t *random);

#endif
