#include "resampler/staged.h"

#include <math.h>

/* Folds the taps into the layout of struct kernel_fir. */
static bool make_fir(struct staged *s, const struct plan *plan, const struct kernel *kernel,
                     const double *taps)
{
    size_t phases = plan->phases, half = plan->half_taps, pairs = (phases + 1) / 2;
    void *folded = allocate(2 * pairs * half, kernel->real_size);
    s->fir = (struct kernel_fir){plan->phases, plan->half_taps, folded};
    for (size_t pair = 0; folded && pair < pairs; pair++) {
        for (size_t k = 0; k < half; k++) {
            const double *at_distance = taps + (half - 1 - k) * phases;
            double left = at_distance[pair], right = at_distance[phases - 1 - pair];
            bool is_innermost = k == half - 1;
            size_t at = 2 * (pair * half + k);
            put_real(kernel, folded, at, is_innermost ? left : (left + right) / 2);
            put_real(kernel, folded, at + 1, is_innermost ? right : (left - right) / 2);
        }
    }
    return folded;
}

static bool make_polynomial(struct staged *s, const struct plan *plan, const struct kernel *kernel)
{
    const struct interpolator *p = plan->interpolator;
    size_t width = COUNT(p->z[0]), count = COUNT(p->z) * width;
    void *z = allocate(count, kernel->real_size);
    s->polynomial = (struct kernel_polynomial){p->points, p->order, z};
    for (size_t i = 0; z && i < count; i++)
        put_real(kernel, z, i, p->z[i / width][i % width]);
    return z;
}

static bool make_scratch(struct staged *s, const struct plan *plan, const struct kernel *kernel)
{
    size_t real = kernel->real_size, phases = plan->phases;
    size_t frames = STAGED_POINTS / phases + MAX_POINTS + (size_t)2 * KERNEL_SLACK;
    /* The unused lanes of the last vector read on past the chunk, a step apart. */
    size_t longest_step = (size_t)ceil(2 * plan->rate_in / plan->rate_out) + 1;
    s->x = allocate(frames + (size_t)2 * plan->half_taps, real);
    s->y = allocate((frames + KERNEL_SLACK * longest_step) * phases, real);
    s->weights = allocate((size_t)(STAGED_OUTPUTS + KERNEL_SLACK) * MAX_POINTS, real);
    s->index = allocate(STAGED_OUTPUTS + KERNEL_SLACK, sizeof *s->index);
    return s->x && s->y && s->weights && s->index;
}

bool staged_init(struct staged *s, const struct plan *plan, const struct kernel *kernel,
                 const double *taps)
{
    return make_fir(s, plan, kernel, taps) && make_polynomial(s, plan, kernel) &&
           make_scratch(s, plan, kernel);
}

void staged_free(struct staged *s)
{
    free((void *)s->fir.taps);
    free((void *)s->polynomial.z);
    free(s->x);
    free(s->y);
    free(s->weights);
    free(s->index);
}

REALTIME void staged_render(const struct staged *s, const struct kernel *kernel,
                            const struct chunk *chunk)
{
    const struct kernel_outputs *to = &chunk->to;
    kernel->weigh(s->index, s->weights, to->count, chunk->position, chunk->step, &s->polynomial);
    for (size_t c = 0; c < to->channels; c++) {
        take_input(kernel->load, s->x, 0, chunk, c, 1);
        kernel->oversample(s->y, s->x, chunk->frames + 1 - (size_t)2 * s->fir.half_taps, &s->fir);
        kernel->interpolate(to->out[c] + to->offset, to->count, s->y, s->index, s->weights,
                            s->polynomial.points);
    }
}
