/* The output is made in chunks that fit the first-level cache, by whichever of the two methods
 * is faster for the plan and the number of channels. */
#include "resampler/engine.h"

#include "design/filter.h"
#include "resampler/merged.h"
#include "resampler/staged.h"

struct engine {
    struct plan plan;
    const struct kernel *kernel;
    unsigned channels;
    unsigned phase_bits; /* log2(phases) */
    bool merges;         /* it uses `merged`, and not `staged` */
    struct staged staged;
    struct merged merged;
};

struct engine *engine_new(const struct plan *plan, unsigned channels, const struct kernel *kernel)
{
    struct engine *e = calloc(1, sizeof *e);
    double *taps = calloc((size_t)plan->half_taps * plan->phases, sizeof *taps);
    bool made = e && taps && (!channels || filter_design(plan, taps) == 0);
    if (made)
        e->plan = *plan;
    if (made && channels) {
        e->kernel = kernel ? kernel : kernel_get(0, plan->preset->precise);
        e->channels = channels;
        while (1U << e->phase_bits < plan->phases)
            e->phase_bits++;
        e->merges = merged_is_faster(plan, e->kernel, channels);
        made = e->merges ? merged_init(&e->merged, plan, e->kernel, channels, taps)
                         : staged_init(&e->staged, plan, e->kernel, taps);
    }
    free(taps);
    if (made)
        return e;
    engine_free(e);
    return NULL;
}

void engine_free(struct engine *e)
{
    if (!e)
        return;
    staged_free(&e->staged);
    merged_free(&e->merged);
    free(e);
}

const struct plan *engine_plan(const struct engine *e)
{
    return &e->plan;
}

unsigned engine_channels(const struct engine *e)
{
    return e->channels;
}

REALTIME size_t engine_frames_needed(const struct engine *e, uint64_t position)
{
    size_t last_point =
        (size_t)(position >> (FRACTION_BITS - e->phase_bits)) + e->plan.interpolator->points - 1;
    return (last_point >> e->phase_bits) + (size_t)2 * e->plan.half_taps;
}

REALTIME void engine_render(struct engine *e, const struct engine_input *in, uint64_t position,
                            uint64_t step, float *const *out, size_t offset, size_t frames)
{
    uint64_t room =
        e->merges ? e->merged.max_frames * FIXED_ONE : STAGED_POINTS * FIXED_ONE >> e->phase_bits;
    size_t max_count = e->merges ? KERNEL_MAX_MERGED : STAGED_OUTPUTS;
    if (max_count * step > room)
        max_count = (size_t)(room / step);
    if (max_count > KERNEL_SLACK)
        max_count -= max_count % KERNEL_SLACK;
    for (size_t done = 0, count; done < frames; done += count, position += count * step) {
        count = min_size(frames - done, max_count);
        uint64_t fraction = position % FIXED_ONE;
        struct chunk chunk = {
            .in = in,
            .start = (size_t)(position >> FRACTION_BITS),
            .frames = engine_frames_needed(e, fraction + (count - 1) * step),
            .position = fraction << e->phase_bits,
            .step = step << e->phase_bits,
            .to = {out, e->channels, offset + done, count},
        };
        if (e->merges)
            merged_render(&e->merged, e->kernel, &chunk);
        else
            staged_render(&e->staged, e->kernel, &chunk);
    }
}
