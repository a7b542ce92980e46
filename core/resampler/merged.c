#include "resampler/merged.h"

#include <math.h>

#include "resampler/table.h"

/* The taps' polynomials are cut into so many for each frame. Between like rates the phase moves
 * slowly, so the table may be large; cubics then err by -155 dB at 20 kHz. Between others it has
 * to stay in the first-level cache. */
#define LIKE_PIECES 32
#define UNLIKE_PIECES 8

/* The points of an output may begin in the last phase of a frame. */
static size_t half_for(const struct plan *plan)
{
    return round_up(2 * plan->half_taps +
                        (plan->phases + plan->interpolator->points - 2) / plan->phases,
                    4) /
           2;
}

/* The pieces count from the lower rate, as the phases do. */
static unsigned phases_for(const struct plan *plan)
{
    double per_frame = plan->rate_in == plan->rate_out ? LIKE_PIECES : UNLIKE_PIECES;
    unsigned phases = plan->phases;
    while (plan->interpolator->order > 3 &&
           phases * plan->rate_in < per_frame * fmin(plan->rate_in, plan->rate_out))
        phases *= 2;
    return phases;
}

/* With fewer phases, the staged loops are quicker. */
static bool is_direct(const struct plan *plan, const struct kernel *kernel, unsigned channels)
{
    return kernel->direct && channels == 2 && plan->phases >= 4 &&
           plan->rate_in == plan->rate_out && plan->interpolator->order > 3;
}

/* Both costs are for an output frame, in about the time of a multiplication. The factors were
 * fitted to timings of each kernel and preset, at ratios from 1/3 to 4. Evaluating the taps is
 * bound by loads, so wider vectors gain less there; and more so if the phase keeps changing. The
 * order is about the mean of those that the table will have. */
bool merged_pays(const struct plan *plan, const struct kernel *kernel, unsigned channels)
{
    double frames = plan->rate_in / plan->rate_out, taps = 2 * (double)half_for(plan);
    double staged =
        frames * (plan->phases + 2) * plan->half_taps + 6.0 * plan->interpolator->points;
    double order = fmin(plan->interpolator->order,
                        (frames == 1 ? 3 : 4) + (plan->preset->stopband_db - 149) / 30);
    double evaluating = (order + 1) * taps *
                        (1.1 + 0.01 * (double)(kernel->lanes * kernel->real_size)) *
                        (frames == 1 ? 1 : 1.2);
    return is_direct(plan, kernel, channels) ||
           evaluating + (double)round_up(channels, kernel->group) * (1.3 * taps + 15 * frames) <
               channels * staged;
}

bool merged_init(struct merged *m, const struct plan *plan, const struct kernel *kernel,
                 unsigned channels, const double *taps)
{
    size_t real = kernel->real_size, lanes = kernel->lanes,
           longest_step = (size_t)ceil(2 * plan->rate_in / plan->rate_out);
    size_t gap = round_up(2 + (KERNEL_TILE - 1) * longest_step, lanes),
           whole = round_up(channels, kernel->group);
    m->is_direct = is_direct(plan, kernel, channels);
    m->filter = (struct kernel_merged){phases_for(plan), .half = half_for(plan), .gap = gap};
    m->pieces = m->filter.phases / plan->phases;
    if (!table_make(&m->filter, plan, kernel, taps, m->is_direct))
        return false;
    m->filter.row = round_up(2 * m->filter.half, lanes) + 2 * gap;
    m->taps = allocate(gap + m->filter.row * KERNEL_RUN, real);
    m->filter.sums = allocate(lanes * KERNEL_RUN * KERNEL_MAX_GROUPS, real);
    m->most_frames = (KERNEL_MAX_MERGED / 2 + KERNEL_TILE) * longest_step;
    m->stride = round_up(m->most_frames + gap + 2 * m->filter.half, KERNEL_SLACK);
    m->rows = allocate(m->stride * whole, real);
    if (!m->taps || !m->filter.sums || !m->rows)
        return false;
    m->filter.taps = m->taps + gap * real;
    return true;
}

void merged_free(struct merged *m)
{
    table_free(&m->filter);
    free(m->filter.sums);
    free(m->taps);
    free(m->rows);
}

/* Lanes and frames that are not loaded hold earlier samples, which meet only zeros or are dropped.
 */
REALTIME void merged_render(const struct merged *m, const struct kernel *kernel,
                            const struct chunk *chunk)
{
    uint64_t position = chunk->position * m->pieces, step = chunk->step * m->pieces;
    take_input(m->is_direct ? kernel->load : kernel->stack, m->rows, m->stride, chunk, 0,
               chunk->to.channels);
    (m->is_direct ? kernel->direct : kernel->convolve)(&chunk->to, m->rows, m->stride, position,
                                                       step, &m->filter);
}
