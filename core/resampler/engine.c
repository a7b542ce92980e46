/* Output is made in chunks that fit the first-level cache. For each chunk the polynomial's weights
 * are computed once; then each channel in turn is loaded, oversampled and interpolated through the
 * same scratch memory, so the working set does not grow with the channels. */
#include "resampler/engine.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "design/filter.h"

#define CHUNK_OUTPUTS 320 /* a period of 256 frames stays whole when its ratio is near 1 */
#define CHUNK_POINTS 2560 /* oversampled */
#define CACHE_LINE 64

struct engine {
    struct plan plan;
    const struct kernel *kernel;
    unsigned channels;
    unsigned phase_bits; /* log2(phases) */
    struct kernel_fir fir;
    struct kernel_polynomial polynomial;
    char *x;
    void *y, *weights;
    uint32_t *index;
};

/* Written to, so that the audio thread meets no page fault. */
static void *allocate(size_t count, size_t size)
{
    size_t bytes = (count * size / CACHE_LINE + 1) * CACHE_LINE;
    void *memory = aligned_alloc(CACHE_LINE, bytes);
    return memory ? memset(memory, 0, bytes) : NULL;
}

static void put_real(const struct engine *e, void *array, size_t i, double value)
{
    if (e->kernel->real_size == sizeof(double))
        ((double *)array)[i] = value;
    else
        ((float *)array)[i] = (float)value;
}

static bool make_fir(struct engine *e)
{
    size_t phases = e->plan.phases, half = e->plan.half_taps, pairs = (phases + 1) / 2;
    double *taps = calloc(half * phases, sizeof *taps);
    void *folded = allocate(2 * pairs * half, e->kernel->real_size);
    e->fir = (struct kernel_fir){e->plan.phases, e->plan.half_taps, folded};
    bool made = taps && folded && filter_design(&e->plan, taps) == 0;
    for (size_t i = 0; made && i < pairs * half; i++) {
        const double *at_distance = taps + (half - 1 - i % half) * phases;
        double left = at_distance[i / half], right = at_distance[phases - 1 - i / half];
        bool middle = i % half == half - 1;
        put_real(e, folded, 2 * i, middle ? left : (left + right) / 2);
        put_real(e, folded, 2 * i + 1, middle ? right : (left - right) / 2);
    }
    free(taps);
    return made;
}

static bool make_polynomial(struct engine *e)
{
    const struct interpolator *p = e->plan.interpolator;
    size_t width = COUNT(p->z[0]), count = COUNT(p->z) * width;
    void *z = allocate(count, e->kernel->real_size);
    e->polynomial = (struct kernel_polynomial){p->points, p->order, z};
    for (size_t i = 0; z && i < count; i++)
        put_real(e, z, i, p->z[i / width][i % width]);
    return z;
}

static bool make_scratch(struct engine *e)
{
    size_t real = e->kernel->real_size, phases = e->plan.phases;
    size_t frames = CHUNK_POINTS / phases + MAX_POINTS + (size_t)2 * KERNEL_SLACK;
    /* The unused lanes of the last vector read on past the chunk, a step apart. */
    size_t longest_step = (size_t)ceil(2 * e->plan.rate_in / e->plan.rate_out) + 1;
    e->x = allocate(frames + (size_t)2 * e->plan.half_taps, real);
    e->y = allocate((frames + KERNEL_SLACK * longest_step) * phases, real);
    e->weights = allocate((size_t)(CHUNK_OUTPUTS + KERNEL_SLACK) * MAX_POINTS, real);
    e->index = allocate(CHUNK_OUTPUTS + KERNEL_SLACK, sizeof *e->index);
    return e->x && e->y && e->weights && e->index;
}

struct engine *engine_new(const struct plan *plan, unsigned channels, const struct kernel *kernel)
{
    struct engine *e = calloc(1, sizeof *e);
    if (!e)
        return NULL;
    e->plan = *plan;
    e->kernel = kernel ? kernel : kernel_get(0, plan->preset->precise);
    e->channels = channels;
    while (1U << e->phase_bits < plan->phases)
        e->phase_bits++;
    if (make_fir(e) && make_polynomial(e) && make_scratch(e))
        return e;
    engine_free(e);
    return NULL;
}

void engine_free(struct engine *e)
{
    if (!e)
        return;
    free((void *)e->fir.taps);
    free((void *)e->polynomial.z);
    free(e->x);
    free(e->y);
    free(e->weights);
    free(e->index);
    free(e);
}

const struct plan *engine_plan(const struct engine *e)
{
    return &e->plan;
}

REALTIME size_t engine_frames_needed(const struct engine *e, uint64_t position)
{
    size_t last_point =
        (size_t)(position >> (FRACTION_BITS - e->phase_bits)) + e->polynomial.points - 1;
    return (last_point >> e->phase_bits) + (size_t)2 * e->plan.half_taps;
}

REALTIME static void load_channel(const struct engine *e, const struct engine_input *in,
                                  unsigned channel, size_t start, size_t frames)
{
    size_t head = start < in->first_frames ? min_size(in->first_frames - start, frames) : 0;
    if (head)
        e->kernel->load(e->x, in->first[channel] + in->first_offset + start, head);
    if (head < frames) {
        size_t from = in->second_offset + start + head - in->first_frames;
        e->kernel->load(e->x + head * e->kernel->real_size, in->second[channel] + from,
                        frames - head);
    }
}

REALTIME void engine_render(struct engine *e, const struct engine_input *in, uint64_t position,
                            uint64_t step, float *const *out, size_t offset, size_t frames)
{
    uint64_t fitting = (CHUNK_POINTS * FIXED_ONE >> e->phase_bits) / step;
    size_t most = min_size((size_t)fitting, CHUNK_OUTPUTS);
    if (most > KERNEL_SLACK)
        most -= most % KERNEL_SLACK;
    for (size_t done = 0, count; done < frames; done += count, position += count * step) {
        count = min_size(frames - done, most);
        uint64_t fraction = position % FIXED_ONE;
        size_t needed = engine_frames_needed(e, fraction + (count - 1) * step);
        e->kernel->weigh(e->index, e->weights, count, fraction << e->phase_bits,
                         step << e->phase_bits, &e->polynomial);
        for (unsigned c = 0; c < e->channels; c++) {
            load_channel(e, in, c, (size_t)(position >> FRACTION_BITS), needed);
            e->kernel->oversample(e->y, e->x, needed + 1 - (size_t)2 * e->plan.half_taps, &e->fir);
            e->kernel->interpolate(out[c] + offset + done, count, e->y, e->index, e->weights,
                                   e->polynomial.points);
        }
    }
}
