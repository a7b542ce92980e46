/* One period of audio, both as a device has it and as the bridge has it. */
#ifndef VERNIER_BACKEND_ALSA_PERIOD_BUFFER_H
#define VERNIER_BACKEND_ALSA_PERIOD_BUFFER_H

#include "backend/alsa/pcm.h"

struct period_buffer {
    unsigned char *raw;
    void **raw_channels;
    size_t raw_bytes, stride;

    unsigned channels; /* the bridge's */
    float *buffers[MAX_CHANNELS];
    void *places[MAX_CHANNELS];       /* of each, in `raw`; NULL for one that the card lacks */
    size_t zero_frames[MAX_CHANNELS]; /* for which each has been silent, up to a second */
    bool always_dithers;
    uint64_t random;
};

/* A mono card stands for the first two channels. Free it either way. */
bool period_buffer_init(struct period_buffer *b, const struct pcm *pcm,
                        const struct end_config *end, unsigned channels);
void period_buffer_free(struct period_buffer *b);

REALTIME void period_buffer_decode(struct period_buffer *b, const struct pcm *pcm);

/* May change `buffers`. */
REALTIME void period_buffer_encode(struct period_buffer *b, const struct pcm *pcm);

#endif
