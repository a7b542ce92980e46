#include "resampler/merged.h"

#include <math.h>

#define CUBICS_PER_FRAME 32 /* they depart from the polynomial by -155 dB at 20 kHz */

_Static_assert(CUBICS_PER_FRAME % MAX_OVERSAMPLING == 0, "a phase has whole pieces");

static size_t round_up(size_t count, size_t unit)
{
    return (count + unit - 1) / unit * unit;
}

/* The points of an output may begin in the last phase of a frame. */
static size_t half_for(const struct plan *plan)
{
    return round_up(2 * plan->half_taps +
                        (plan->phases + plan->interpolator->points - 2) / plan->phases,
                    4) /
           2;
}

/* A short piece of a polynomial is a cubic, to a float's rounding, and that is quicker to evaluate.
 * The table grows, which costs nothing while the phase moves slowly; and else less than it saves,
 * on the kernels that were timed. */
static bool takes_cubics(const struct plan *plan, const struct kernel *kernel)
{
    return (plan->rate_in == plan->rate_out || kernel->direct) && !plan->preset->precise &&
           plan->interpolator->order > 3;
}

static unsigned order_for(const struct plan *plan, const struct kernel *kernel)
{
    return takes_cubics(plan, kernel) ? 3 : plan->interpolator->order;
}

/* The pieces count from the lower rate, as the phases do. */
static unsigned phases_for(const struct plan *plan, const struct kernel *kernel)
{
    unsigned phases = plan->phases;
    while (takes_cubics(plan, kernel) &&
           phases * plan->rate_in < CUBICS_PER_FRAME * fmin(plan->rate_in, plan->rate_out))
        phases *= 2;
    return phases;
}

/* With fewer phases, the staged loops are quicker. */
static bool is_direct(const struct plan *plan, const struct kernel *kernel, unsigned channels)
{
    return kernel->direct && channels == 2 && plan->phases >= 4 &&
           plan->rate_in == plan->rate_out && takes_cubics(plan, kernel);
}

/* Both costs are for an output frame, in about the time of a multiplication. The factors were
 * fitted to timings of each kernel and preset, at ratios from 1/3 to 4. Evaluating the taps is
 * bound by loads, so wider vectors gain less there; and more so if the phase keeps changing. */
bool merged_pays(const struct plan *plan, const struct kernel *kernel, unsigned channels)
{
    double frames = plan->rate_in / plan->rate_out, taps = 2 * (double)half_for(plan);
    double staged =
        frames * (plan->phases + 2) * plan->half_taps + 6.0 * plan->interpolator->points;
    double evaluating = (order_for(plan, kernel) + 1) * taps *
                        (1.1 + 0.01 * (double)(kernel->lanes * kernel->real_size)) *
                        (frames == 1 ? 1 : 1.35) * (plan->preset->precise ? 1.25 : 1);
    return is_direct(plan, kernel, channels) ||
           evaluating + (double)round_up(channels, kernel->group) * (1.3 * taps + 15 * frames) <
               channels * staged;
}

/* The factor of z^power in the weight of one of the polynomial's points. */
static double point_coefficient(const struct interpolator *p, size_t point, size_t power)
{
    size_t half = p->points / 2;
    if (p->points == 1)
        return power == 0;
    if (point >= half)
        return p->z[power][point - half];
    return power % 2 ? -p->z[power][half - 1 - point] : p->z[power][half - 1 - point];
}

/* The FIR's factor of an input frame in an oversampled point, both counted from the first. */
static double fir_tap(const struct plan *plan, const double *taps, size_t point, size_t frame)
{
    size_t phases = plan->phases, half = plan->half_taps, phase = point % phases;
    if (frame < point / phases || frame - point / phases >= 2 * half)
        return 0;
    frame -= point / phases;
    return frame < half ? taps[(half - 1 - frame) * phases + phase]
                        : taps[(frame - half) * phases + phases - 1 - phase];
}

/* A tap of the merged filter within one phase, as the factors of the powers of z. */
static void multiply_out(double *factors, const struct plan *plan, const double *taps, size_t phase,
                         size_t tap)
{
    const struct interpolator *p = plan->interpolator;
    for (size_t power = 0; power <= p->order; power++) {
        factors[power] = 0;
        for (size_t point = 0; point < p->points; point++)
            factors[power] +=
                point_coefficient(p, point, power) * fir_tap(plan, taps, phase + point, tap);
    }
}

/* Replaces a polynomial by the cubic that meets it at the Chebyshev nodes of one of its pieces.
 * That piece becomes the whole range of z. */
static void cut_cubic(double *factors, size_t order, size_t piece, size_t pieces)
{
    double node[2] = {cos(PI / 8) / 2, sin(PI / 8) / 2}, part[2][2] = {{0}}; /* [is odd][node] */
    for (size_t i = 0; i < 4; i++) {
        double u = i < 2 ? node[i] : -node[i - 2], value = 0;
        double z = ((double)piece + 0.5 + u) / (double)pieces - 0.5;
        for (size_t power = order + 1; power--;)
            value = value * z + factors[power];
        part[0][i % 2] += value / 2;
        part[1][i % 2] += value / (2 * u);
    }
    for (size_t odd = 0; odd < 2; odd++) {
        factors[odd + 2] = (part[odd][0] - part[odd][1]) / (node[0] * node[0] - node[1] * node[1]);
        factors[odd] = part[odd][0] - factors[odd + 2] * node[0] * node[0];
    }
}

static bool make_table(struct merged *m, const struct plan *plan, const struct kernel *kernel,
                       const double *taps)
{
    unsigned order = order_for(plan, kernel), phases = phases_for(plan, kernel);
    size_t lanes = kernel->lanes, half = half_for(plan), length = round_up(2 * half, lanes);
    size_t phase_size = length * (order + 1), count = phase_size * phases;
    char *table = allocate(count + lanes, kernel->real_size);
    if (!table)
        return false;
    m->pieces = phases / plan->phases;
    m->filter = (struct kernel_merged){
        phases, order, half, phase_size, table, .left_lanes = table + count * kernel->real_size};
    for (size_t i = 0; i < length * phases; i++) {
        double factors[MAX_ORDER + 1] = {0};
        multiply_out(factors, plan, taps, i / length / m->pieces, i % length);
        if (takes_cubics(plan, kernel))
            cut_cubic(factors, plan->interpolator->order, i / length % m->pieces, m->pieces);
        for (size_t power = 0; power <= order; power++)
            put_real(kernel, table, (i / lanes * (order + 1) + order - power) * lanes + i % lanes,
                     factors[power]);
    }
    for (size_t lane = 0; lane < half % lanes; lane++)
        put_real(kernel, table, count + lane, 1);
    return true;
}

bool merged_init(struct merged *m, const struct plan *plan, const struct kernel *kernel,
                 unsigned channels, const double *taps)
{
    size_t real = kernel->real_size, lanes = kernel->lanes,
           longest_step = (size_t)ceil(2 * plan->rate_in / plan->rate_out);
    size_t gap = round_up(2 + (KERNEL_TILE - 1) * longest_step, lanes),
           whole = round_up(channels, kernel->group);
    if (!make_table(m, plan, kernel, taps))
        return false;
    m->is_direct = is_direct(plan, kernel, channels);
    m->filter.gap = gap;
    m->filter.row = round_up(2 * m->filter.half, lanes) + 2 * gap;
    m->taps = allocate(gap + m->filter.row * KERNEL_RUN, real);
    m->filter.sums = allocate(lanes * KERNEL_RUN * KERNEL_MOST_GROUPS, real);
    m->most_frames = (KERNEL_MOST_MERGED / 2 + KERNEL_TILE) * longest_step;
    m->stride = round_up(m->most_frames + gap + 2 * m->filter.half, KERNEL_SLACK);
    m->x = allocate(m->stride * kernel->group, real);
    m->rows = allocate(m->stride * whole, real);
    if (!m->taps || !m->filter.sums || !m->x || !m->rows)
        return false;
    m->filter.taps = m->taps + gap * real;
    return true;
}

void merged_free(struct merged *m)
{
    free((void *)m->filter.table);
    free(m->filter.sums);
    free(m->taps);
    free(m->x);
    free(m->rows);
}

/* Lanes and frames that are not loaded hold earlier samples, which meet only zeros or are dropped.
 */
REALTIME void merged_render(const struct merged *m, const struct kernel *kernel,
                            const struct chunk *chunk)
{
    size_t channels = chunk->to.channels, channel_bytes = m->stride * kernel->real_size;
    uint64_t position = chunk->position * m->pieces, step = chunk->step * m->pieces;
    if (m->is_direct) {
        load_channels(kernel, m->x, m->stride, chunk, 0, channels);
        kernel->direct(&chunk->to, m->x, m->stride, position, step, &m->filter);
        return;
    }
    for (size_t first = 0; first < channels; first += kernel->group) {
        load_channels(kernel, m->x, m->stride, chunk, first,
                      min_size(kernel->group, channels - first));
        kernel->stack(m->rows + first * channel_bytes, m->x, m->stride, chunk->frames);
    }
    kernel->convolve(&chunk->to, m->rows, m->stride, position, step, &m->filter);
}
