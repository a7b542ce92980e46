/* One period of audio, both as a device has it and as the bridge has it. */
#ifndef VERNIER_BACKEND_ALSA_PERIOD_BUFFER_H
#define VERNIER_BACKEND_ALSA_PERIOD_BUFFER_H

#include "backend/alsa/pcm.h"

struct block {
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
bool block_init(struct block *b, const struct pcm *pcm, const struct end_config *end,
                unsigned channels);
void block_free(struct block *b);

REALTIME void block_decode(struct block *b, const struct pcm *pcm);

/* May change `buffers`. */
REALTIME void block_encode(struct block *b, const struct pcm *pcm);

#endif
