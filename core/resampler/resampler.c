/* The streaming interface of vernier.h: an engine, the last frames of input, and a position. */
#include "vernier.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "resampler/engine.h"

struct vernier_resampler {
    struct engine *engine;
    unsigned channels;
    double nominal_ratio;
    uint64_t step;  /* input frames for each output frame */
    uint64_t next;  /* when the next output is due, counted from the next frame of input */
    uint64_t start; /* the engine's position for next = 0, counted from the start of history */
    size_t history_frames;
    float *history[MAX_CHANNELS];
    float memory[];
};

int vernier_resampler_new(struct vernier_resampler **out, const struct vernier_design *design,
                          double rate_in, double rate_out, unsigned channels)
{
    struct plan plan;
    if (!out)
        return -EINVAL;
    *out = NULL;
    if (channels < 1 || channels > MAX_CHANNELS || plan_make(&plan, design, rate_in, rate_out))
        return -EINVAL;

    double span_frames = 2 * plan.reach_frames - 1;
    size_t history_frames = (size_t)ceil(span_frames);
    struct vernier_resampler *r = calloc(1, sizeof *r + channels * history_frames * sizeof(float));
    if (!r)
        return -ENOMEM;
    r->engine = engine_new(&plan, channels, NULL);
    if (!r->engine) {
        free(r);
        return -ENOMEM;
    }
    r->channels = channels;
    r->nominal_ratio = rate_out / rate_in;
    r->history_frames = history_frames;
    r->start = (uint64_t)((ceil(span_frames) - span_frames) * (double)FIXED_ONE);
    for (unsigned c = 0; c < channels; c++)
        r->history[c] = r->memory + c * history_frames;
    vernier_resampler_set_ratio(r, r->nominal_ratio);
    *out = r;
    return 0;
}

void vernier_resampler_free(struct vernier_resampler *r)
{
    if (r)
        engine_free(r->engine);
    free(r);
}

REALTIME void vernier_resampler_set_ratio(struct vernier_resampler *r, double out_per_in)
{
    if (!(out_per_in > 0) || isinf(out_per_in))
        return;
    double ratio = clamp(out_per_in, r->nominal_ratio / 2, r->nominal_ratio * 2);
    /* Rounded up, so that an input of exactly n / ratio frames gives n, and not one more. */
    r->step = (uint64_t)ceil((double)FIXED_ONE / ratio);
}

REALTIME double vernier_resampler_delay(const struct vernier_resampler *r)
{
    return engine_plan(r->engine)->reach_frames;
}

REALTIME static void update_history(struct vernier_resampler *r, const float *const *in,
                                    size_t offset, size_t frames)
{
    size_t fresh = min_size(frames, r->history_frames), kept = r->history_frames - fresh;
    for (unsigned c = 0; fresh && c < r->channels; c++) {
        if (kept)
            memmove(r->history[c], r->history[c] + fresh, kept * sizeof(float));
        memcpy(r->history[c] + kept, in[c] + offset + frames - fresh, fresh * sizeof(float));
    }
}

REALTIME struct vernier_counts vernier_resampler_process(struct vernier_resampler *r,
                                                         const float *const *in, size_t in_frames,
                                                         float *const *out, size_t out_frames)
{
    struct vernier_counts done = {0, 0};
    while (done.consumed < in_frames) {
        size_t offered = min_size(in_frames - done.consumed, ENGINE_MAX_FRAMES / 2);
        uint64_t end = offered * FIXED_ONE;
        size_t due = r->next < end ? (size_t)((end - r->next - 1) / r->step) + 1 : 0;
        size_t made = min_size(due, out_frames - done.produced);
        struct engine_input input = {
            .first = (const float *const *)r->history,
            .first_frames = r->history_frames,
            .second = in,
            .second_offset = done.consumed,
        };
        engine_render(r->engine, &input, r->start + r->next, r->step, out, done.produced, made);
        r->next += made * r->step;

        size_t used = min_size(offered, (size_t)(r->next >> FRACTION_BITS));
        update_history(r, in, done.consumed, used);
        r->next -= used * FIXED_ONE;
        done.consumed += used;
        done.produced += made;
        if (made < due)
            break;
    }
    return done;
}
