#include "link/renderer.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#define FADE_S 0.010
#define CONCEAL_S 0.007
#define SCRATCH_FRAMES ((size_t)256)

int renderer_init(struct renderer *p, struct ring *ring)
{
    *p = (struct renderer){.ring = ring};
    float *scratch = allocate(ring->channels * SCRATCH_FRAMES, sizeof *scratch);
    p->scratch[0] = scratch;
    if (!conceal_init(&p->conceal, ring->channels, kernel_get(0, true)) || !scratch)
        return -ENOMEM;
    for (unsigned c = 0; c < ring->channels; c++) {
        p->scratch[c] = scratch + c * SCRATCH_FRAMES;
        p->ring_channels[c] = ring_channel(ring, c);
    }
    return 0;
}

void renderer_free(struct renderer *p)
{
    free(p->scratch[0]);
    conceal_free(&p->conceal);
}

/* Moves the position forwards, by a distance in units of 1 / FIXED_ONE. */
REALTIME static void voice_advance(struct voice *v, uint64_t distance)
{
    v->fraction += distance;
    v->frame += (int64_t)(v->fraction >> FRACTION_BITS);
    v->fraction %= FIXED_ONE;
}

REALTIME void voice_move(struct voice *v, double frames)
{
    v->frame += (int64_t)floor(frames);
    voice_advance(v, (uint64_t)((frames - floor(frames)) * (double)FIXED_ONE));
}

/* Returns the voice, moved back to the first input frame that its filter reads. The filter's
 * reach is a short binary fraction, so no rounding occurs. */
REALTIME static struct voice window_of(const struct voice *v)
{
    struct voice window = *v;
    voice_move(&window, 1 - engine_plan(v->engine)->reach_frames);
    return window;
}

REALTIME int64_t voice_oldest(const struct voice *v)
{
    return window_of(v).frame;
}

/* An output frame needs the input up to its own position plus the filter's reach. */
REALTIME size_t voice_playable(const struct voice *v, uint64_t step, int64_t end, size_t wanted)
{
    if (!v->engine)
        return wanted;
    struct voice last = *v;
    voice_move(&last, engine_plan(v->engine)->reach_frames);
    if (last.frame >= end)
        return 0;
    uint64_t room = min_size((size_t)(end - last.frame), ENGINE_MAX_FRAMES) * FIXED_ONE;
    uint64_t playable = (room - last.fraction - 1) / step + 1;
    return playable < wanted ? (size_t)playable : wanted;
}

/* Writes `frames` of one voice into `out` from `offset` on, and advances the voice. */
REALTIME static void voice_render(const struct renderer *p, struct voice *v, uint64_t step,
                                  float *const *out, size_t offset, size_t frames)
{
    if (!v->engine) {
        for (unsigned c = 0; c < p->ring->channels; c++)
            memset(out[c] + offset, 0, frames * sizeof(float));
        return;
    }
    struct voice window = window_of(v);
    size_t capacity = ring_capacity((uint32_t)engine_plan(v->engine)->rate_in);
    size_t at = (size_t)window.frame % capacity;
    struct engine_input in = {p->ring_channels, p->ring_channels, at, capacity - at, 0};
    if (p->ring->channels)
        engine_render(v->engine, &in, window.fraction, step, out, offset, frames);
    voice_advance(v, frames * step);
    float gain = v->gain;
    for (unsigned c = 0; gain != 1 && c < p->ring->channels; c++)
        for (size_t i = 0; i < frames; i++)
            out[c][offset + i] *= gain;
}

/* Converts a time into frames at the voice's output rate. */
REALTIME static size_t frames_in(const struct voice *v, double seconds)
{
    return (size_t)(seconds * engine_plan(v->engine)->rate_out);
}

REALTIME bool renderer_is_fading(const struct renderer *p)
{
    return p->fade_left_frames || p->conceal.left_frames;
}

REALTIME void renderer_fade_to(struct renderer *p, const struct voice *voice)
{
    p->leaving = p->voice;
    p->voice = *voice;
    p->fade_frames = p->fade_left_frames = frames_in(voice, FADE_S);
}

REALTIME void renderer_stop(struct renderer *p, bool gently)
{
    if (!gently)
        p->conceal.left_frames = 0;
    else if (p->voice.engine)
        conceal_begin(&p->conceal, frames_in(&p->voice, CONCEAL_S));
    p->voice.engine = p->leaving.engine = NULL;
    p->fade_left_frames = 0;
}

/* Goes smoothly from 0 to 1 as `part` does. */
REALTIME static float fade_curve(float part)
{
    return part * part * (3 - 2 * part);
}

/* Cross-fades: `out` holds the new voice, and this blends the old one in, with a falling share. */
REALTIME static void mix_in_leaving(struct renderer *p, float *const *out, size_t frames,
                                    uint64_t step)
{
    for (size_t done = 0, count; done < frames && p->fade_left_frames; done += count) {
        count = min_size(min_size(frames - done, p->fade_left_frames), SCRATCH_FRAMES);
        voice_render(p, &p->leaving, step, p->scratch, 0, count);
        float shares[SCRATCH_FRAMES];
        for (size_t i = 0; i < count; i++)
            shares[i] = fade_curve((float)(p->fade_left_frames - i) / (float)p->fade_frames);
        for (unsigned c = 0; c < p->ring->channels; c++)
            for (size_t i = 0; i < count; i++)
                out[c][done + i] += shares[i] * (p->scratch[c][i] - out[c][done + i]);
        p->fade_left_frames -= count;
    }
    if (!p->fade_left_frames)
        p->leaving.engine = NULL;
}

/* If the source has delivered nothing since the last cycle and few frames are left, concealment
 * begins its work, so that not all of it falls into one cycle. */
REALTIME static void watch_for_end(struct renderer *p, size_t frames, uint64_t step, int64_t end)
{
    bool has_delivered = end != p->last_end;
    p->last_end = end;
    if (has_delivered || !frames)
        return;
    size_t left = voice_playable(&p->voice, step, end, KERNEL_CONCEAL_NOTICE);
    if (left < KERNEL_CONCEAL_NOTICE)
        conceal_prepare(&p->conceal, 2 + left / frames);
}

REALTIME bool renderer_render(struct renderer *p, float *const *out, size_t frames, uint64_t step,
                              int64_t end)
{
    size_t played = 0;
    if (p->voice.engine) {
        size_t fading = min_size(frames, p->fade_left_frames);
        size_t leaving = voice_playable(&p->leaving, step, end, fading);
        played = voice_playable(&p->voice, step, end, leaving < fading ? leaving : frames);
        /* Concealment makes whole blocks. So it also replaces the last few real frames, and no
         * cycle has to pay for both ways of making the same block. */
        if (played < frames)
            played -= played % KERNEL_CONCEAL_BLOCK;
        voice_render(p, &p->voice, step, out, 0, played);
        mix_in_leaving(p, out, played, step);
        conceal_record(&p->conceal, out, 0, played);
        if (played == frames) {
            watch_for_end(p, frames, step, end);
            return true;
        }
    }
    bool ran_out = p->voice.engine;
    renderer_stop(p, true);
    conceal_render(&p->conceal, out, played, frames - played);
    conceal_record(&p->conceal, out, played, frames - played);
    return !ran_out;
}
