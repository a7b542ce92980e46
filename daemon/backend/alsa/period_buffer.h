/* One period of audio, both in the device's format and as floats. */
#ifndef VERNIER_BACKEND_ALSA_PERIOD_BUFFER_H
#define VERNIER_BACKEND_ALSA_PERIOD_BUFFER_H

#include "backend/alsa/pcm.h"
#include "backend/backend.h"

struct period_buffer {
    unsigned char *raw; /* as the device has it */
    size_t raw_bytes;
    void **raw_channels; /* the first sample of each of the device's channels, in `raw` */
    size_t stride;       /* bytes from one of a channel's samples to the next */

    unsigned channels; /* the device's, but at most MAX_CHANNELS */
    float *buffers[MAX_CHANNELS];
    size_t zero_frames[MAX_CHANNELS]; /* how long each has been digital silence, up to a second */
    uint64_t random;                  /* the state of the dither's generator */
};

/* Returns false when out of memory. Call period_buffer_free() in either case. */
bool period_buffer_init(struct period_buffer *b, const struct pcm *pcm);
void period_buffer_free(struct period_buffer *b);

/* Converts the channels that some link uses: from `raw` for capture, and into it for playback. */
REALTIME void period_buffer_convert(struct period_buffer *b, const struct pcm *pcm,
                                    const struct backend_host *host);

#endif
