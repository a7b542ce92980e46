/* The link's output stage. It resamples frames from the ring, and keeps every change from
 * clicking.
 *
 * A voice is one way to read the ring: a resampling engine, a position and a gain. Every start
 * and every change is a cross-fade to a new voice. When the frames run out, the end is
 * concealed. */
#ifndef VERNIER_LINK_RENDERER_H
#define VERNIER_LINK_RENDERER_H

#include "link/conceal.h"
#include "link/ring.h"
#include "resampler/engine.h"

struct voice {
    struct engine *engine; /* NULL for silence */
    int64_t frame;         /* ring position of the next output, rounded down */
    uint64_t fraction;     /* the rest of that position, in units of 1 / FIXED_ONE */
    float gain;            /* a linear factor */
};

struct renderer {
    struct ring *ring;
    const float *ring_channels[MAX_CHANNELS];
    struct voice voice;           /* the one that plays, or is fading in */
    struct voice leaving;         /* the one that is fading out */
    size_t fade_frames;           /* length of the cross-fade */
    size_t fade_left_frames;      /* 0 if there is no cross-fade */
    float *scratch[MAX_CHANNELS]; /* holds the output of `leaving` */
    int64_t last_end;             /* of the frames that the last cycle could read */
    struct conceal conceal;
};

/* Returns 0 or -ENOMEM. Call renderer_free() in either case. */
int renderer_init(struct renderer *p, struct ring *ring);
void renderer_free(struct renderer *p);

/* Moves the voice's position; backwards if `frames` is negative. */
REALTIME void voice_move(struct voice *v, double frames);

/* Returns the oldest ring position that the voice's filter reads for its next output. */
REALTIME int64_t voice_oldest(const struct voice *v);

/* Returns how many of `wanted` output frames the voice can make from the frames before position
 * `end`. `step` is the input frames for each output frame, in units of 1 / FIXED_ONE. */
REALTIME size_t voice_playable(const struct voice *v, uint64_t step, int64_t end, size_t wanted);

/* Tells whether a cross-fade or a concealment is under way. No new cross-fade may start until it
 * ends. */
REALTIME bool renderer_is_fading(const struct renderer *p);
REALTIME void renderer_fade_to(struct renderer *p, const struct voice *voice);

/* Falls silent: through a concealment if `gently`, and otherwise at once. */
REALTIME void renderer_stop(struct renderer *p, bool gently);

/* Fills `out`, reading only frames before position `end`. Returns false if the frames ran out,
 * in which case the renderer has stopped. */
REALTIME bool renderer_render(struct renderer *p, float *const *out, size_t frames, uint64_t step,
                              int64_t end);

#endif
