#include "backend/alsa/bitstream.h"

#include <string.h>

/* Each burst begins with the words 0xF872 and 0x4E1F, after some zeros. */
#define FIRST_SYNC ((float)(0xF872 - 0x10000) / 32768)
#define SECOND_SYNC ((float)0x4E1F / 32768)

/* No format leaves this long between its bursts. */
#define HOLD_S 0.25

REALTIME bool bitstream_mute(struct bitstream *b, float *left, float *right, size_t frames,
                             unsigned rate_hz)
{
    bool has_burst = b->was_zero && left[0] == FIRST_SYNC && right[0] == SECOND_SYNC;
    for (size_t i = 1; i < frames; i++)
        has_burst |= left[i] == FIRST_SYNC && right[i] == SECOND_SYNC && left[i - 1] == 0 &&
                     right[i - 1] == 0;
    b->was_zero = left[frames - 1] == 0 && right[frames - 1] == 0;
    if (has_burst)
        b->mute_frames = frames + (size_t)(HOLD_S * rate_hz);
    if (!b->mute_frames)
        return false;
    b->mute_frames -= min_size(b->mute_frames, frames);
    memset(left, 0, frames * sizeof *left);
    memset(right, 0, frames * sizeof *right);
    return true;
}
