/* Plays frames from a ring, and keeps every change from clicking.
 *
 * A voice is one way to read the ring: an engine, a position and a gain. Any change, and any
 * start, is a cross-fade to a new voice. Any end is concealed. */
#ifndef VERNIER_LINK_RENDERER_H
#define VERNIER_LINK_RENDERER_H

#include "link/conceal.h"
#include "link/ring.h"
#include "resampler/engine.h"

struct voice {
    struct engine *engine; /* NULL for silence */
    int64_t frame;         /* with `fraction`, where in the ring the next output lies */
    uint64_t fraction;
    float gain;
};

struct renderer {
    struct ring *ring;
    const float *ring_channels[MAX_CHANNELS];
    struct voice voice, leaving;
    size_t fade_frames, fade_left_frames;
    float *scratch[MAX_CHANNELS];
    struct conceal conceal;
};

/* Gives 0 or -ENOMEM. Free it either way. */
int renderer_init(struct renderer *p, struct ring *ring);
void renderer_free(struct renderer *p);

REALTIME void voice_move(struct voice *v, double frames);

/* The oldest frame that the voice reads, and how many it can play from the frames before `end`. */
REALTIME int64_t voice_oldest(const struct voice *v);
REALTIME size_t voice_playable(const struct voice *v, uint64_t step, int64_t end, size_t wanted);

/* While a fade is going on, another cannot start. */
REALTIME bool renderer_is_fading(const struct renderer *p);
REALTIME void renderer_fade_to(struct renderer *p, const struct voice *voice);

/* Falls silent: by concealment if `gently`, else at once. */
REALTIME void renderer_stop(struct renderer *p, bool gently);

/* Fills `out`, reading no frame from `end` on. Returns false if it ran out, and so stopped. */
REALTIME bool renderer_render(struct renderer *p, float *const *out, size_t frames, uint64_t step,
                              int64_t end);

#endif
