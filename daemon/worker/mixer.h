/* Moves one cycle's audio between an end's channels and its links. A source fans out, so that any
 * number of links may read a channel. A sink mixes, so that any number may add to one. */
#ifndef VERNIER_WORKER_MIXER_H
#define VERNIER_WORKER_MIXER_H

#include "link/link.h"
#include "worker/meter.h"

/* A source counts as silent once it has had no sound for this long. */
#define SOUND_HOLD_S 0.5

/* The part of an attached link that the audio thread uses. */
struct mixer_link {
    struct link_memory *memory;
    struct link *link; /* NULL at the source */
    unsigned channels;
    uint8_t map[MAX_CHANNELS]; /* the end's channel for each of the link's */

    /* The main thread sets these. */
    _Atomic float external_latency_s; /* as in struct cycle */
    _Atomic bool behind_clients;      /* likewise */
    _Atomic float silence_level;
    _Atomic bool has_new_gain;

    /* Only the audio thread uses these. */
    struct meter meter;
    float peak;                 /* of the present cycle */
    enum link_state seen_state; /* what the main thread was last woken for */
    double seen_latency_s;
    double seen_auto_s;
    double seen_base_s;
    uint32_t seen_rate_hz;
};

/* One cycle of an end. */
struct mixer_cycle {
    float *const *buffers; /* any of which may be NULL */
    unsigned channels;
    struct mixer_link *const *links;
    size_t link_count;
    const struct cycle *cycle;

    /* For a source, zeros for one channel. For a sink, room for all channels of any link. */
    float *scratch;
};

/* Each returns whether something has changed that the main thread should look at. */
REALTIME bool mixer_fan_out(const struct mixer_cycle *m);
REALTIME bool mixer_mix(const struct mixer_cycle *m);

#endif
