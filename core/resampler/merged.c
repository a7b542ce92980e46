#include "resampler/merged.h"

#include <math.h>

#include "resampler/table.h"

/* Each input frame is cut into this many pieces, with one polynomial for each tap in each piece.
 * Between equal rates the position moves slowly through the table, so that may be large; cubics
 * then have an error of -155 dB at 20 kHz. Between other rates the table must stay in the
 * first-level cache. */
#define EQUAL_RATE_PIECES 32
#define OTHER_RATE_PIECES 8

/* Returns the merged filter's taps on each side. It is longer than the FIR by the frames that
 * the polynomial's points can span. */
static size_t half_for(const struct plan *plan)
{
    return round_up(2 * plan->half_taps +
                        (plan->phases + plan->interpolator->points - 2) / plan->phases,
                    4) /
           2;
}

/* Returns the merged filter's phases. As with oversampling, the pieces are counted per frame of
 * the lower rate. */
static unsigned phases_for(const struct plan *plan)
{
    double per_frame = plan->rate_in == plan->rate_out ? EQUAL_RATE_PIECES : OTHER_RATE_PIECES;
    unsigned phases = plan->phases;
    while (plan->interpolator->order > 3 &&
           phases * plan->rate_in < per_frame * fmin(plan->rate_in, plan->rate_out))
        phases *= 2;
    return phases;
}

/* Tells whether the loop for stereo applies. With fewer than four phases, the staged loops are
 * faster. */
static bool is_direct(const struct plan *plan, const struct kernel *kernel, unsigned channels)
{
    return kernel->direct && channels == 2 && plan->phases >= 4 &&
           plan->rate_in == plan->rate_out && plan->interpolator->order > 3;
}

/* Estimates both methods' costs for one output frame, in about the time of a multiplication. The
 * factors were fitted to timings of each kernel and preset, at ratios from 1/3 to 4. Evaluating
 * the taps is limited by loads, so it costs more with wide vectors, and more again if the phase
 * keeps changing. `order` is about the mean order that the table will have. */
bool merged_is_faster(const struct plan *plan, const struct kernel *kernel, unsigned channels)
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
    m->max_frames = (KERNEL_MAX_MERGED / 2 + KERNEL_TILE) * longest_step;
    m->stride = round_up(m->max_frames + gap + 2 * m->filter.half, KERNEL_SLACK);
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

/* Lanes and frames that are not loaded still hold earlier samples. Those are multiplied by zero
 * taps, or their results are dropped. */
REALTIME void merged_render(const struct merged *m, const struct kernel *kernel,
                            const struct chunk *chunk)
{
    uint64_t position = chunk->position * m->pieces, step = chunk->step * m->pieces;
    take_input(m->is_direct ? kernel->load : kernel->stack, m->rows, m->stride, chunk, 0,
               chunk->to.channels);
    (m->is_direct ? kernel->direct : kernel->convolve)(&chunk->to, m->rows, m->stride, position,
                                                       step, &m->filter);
}
