/* Mutes compressed audio on a digital input. Dolby Digital and DTS travel over S/PDIF as bursts of
 * 16-bit words (IEC 61937), which sound like loud noise if they are played as PCM. */
#ifndef VERNIER_BACKEND_ALSA_BITSTREAM_H
#define VERNIER_BACKEND_ALSA_BITSTREAM_H

#include "base.h"

/* Zeros start it. */
struct bitstream {
    size_t mute_frames; /* that are still to be muted; 0 while the input is PCM */
    bool was_zero;      /* the last frame of the period before was digital silence */
};

/* Looks for a burst in one period of a stereo pair, and replaces the period with zeros if there was
 * one lately. Returns whether it did. */
REALTIME bool bitstream_mute(struct bitstream *b, float *left, float *right, size_t frames,
                             unsigned rate_hz);

#endif
