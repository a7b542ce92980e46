/* Wake-ups are only ever late, so the clock is their lower envelope: a low quantile of each quarter
 * second, and a robust line through up to a minute of those.
 *
 * One mechanism deals with every change. When the wake-ups leave the line, a new segment begins,
 * with the old slope as its prior. After a step in phase the new points agree with the prior, and
 * the rate is kept. After a change in rate they contradict it, and it is dropped. */
#include "link/clock.h"

#include <math.h>
#include <string.h>

#define BIN_S 0.25
#define HASTY_BIN_S 0.08 /* for a first guess at the rate; these bins are soon thrown away */
#define HASTY_BINS ((size_t)8)
#define READINGS_PER_RANK 16
#define FEWEST_BINS (CLOCK_STRAYS - 1) /* that make a line worth trusting */
#define SURE_BINS 12                   /* with fewer, a segment cannot tell its own noise */
#define LEAST_NOISE_S 1e-6
#define FIRST_NOISE_S 10e-6

/* A bin is a stray beyond so many deviations, plus what a change in load does to wake-ups. */
#define STRAY_SIGMAS 6
#define STRAY_S 30e-6

/* A server catches up on a late wake-up within a few periods; a step outlasts this. */
#define STEP_LASTS_S 0.06
#define STEP_READINGS 4

/* How far a crystal's rate may have moved: over a step, over an outage, and in each second. */
#define STEP_WANDER 0.1e-6
#define OUTAGE_WANDER 0.3e-6
#define WANDER_PER_S 0.02e-6
#define USEFUL_SIGMA 30e-6 /* of a slope that is worth keeping */

REALTIME static double square(double value)
{
    return value * value;
}

REALTIME static double lateness_of(const struct clock *c, struct point p)
{
    return p.y - line_at(&c->line, p.x);
}

REALTIME static bool knows_rate(const struct clock *c)
{
    return c->slope_variance < square(USEFUL_SIGMA);
}

REALTIME static struct clock_bin bin_of(struct point p)
{
    return (struct clock_bin){{p}, p.x, 1};
}

REALTIME static void add_to_bin(const struct clock *c, struct clock_bin *bin, struct point p)
{
    size_t at = min_size(bin->readings++, CLOCK_EARLIEST);
    if (at == 0)
        bin->first_x = p.x;
    for (; at > 0 && lateness_of(c, p) < lateness_of(c, bin->earliest[at - 1]); at--)
        if (at < CLOCK_EARLIEST)
            bin->earliest[at] = bin->earliest[at - 1];
    if (at < CLOCK_EARLIEST)
        bin->earliest[at] = p;
}

/* Not the very earliest: now and then a CPU that happens to be awake beats the rest by 10 us. */
REALTIME static struct point low_point(const struct clock_bin *bin)
{
    return bin->earliest[min_size(bin->readings / READINGS_PER_RANK, CLOCK_EARLIEST - 1)];
}

REALTIME void clock_init(struct clock *c, double rate_hz)
{
    memset(c, 0, sizeof *c);
    c->rate_hz = rate_hz;
    c->step_s = c->slope_variance = c->prior_variance = INFINITY;
    c->noise_s = FIRST_NOISE_S;
}

REALTIME void clock_recall(struct clock *c, double slope)
{
    c->line.slope = c->prior_slope = slope;
    c->slope_variance = c->prior_variance = square(OUTAGE_WANDER);
}

REALTIME static void begin_segment(struct clock *c)
{
    c->prior_slope = c->line.slope;
    c->prior_variance = knows_rate(c) ? c->slope_variance + square(STEP_WANDER) : INFINITY;
    c->slope_variance = c->prior_variance;
    c->bin_count = c->stray_count = c->hasty_bins = 0;
    c->open.readings = c->late.readings = 0;
}

REALTIME void clock_restart(struct clock *c)
{
    begin_segment(c);
    c->readings = 0;
}

REALTIME static void refit(struct clock *c)
{
    double least_noise_s = c->bin_count < SURE_BINS ? c->noise_s : LEAST_NOISE_S;
    struct fit fit = fit_line(c->bins, c->bin_count, least_noise_s);
    double span_s = c->last_x - c->first_x;
    double own_weight = fit.spread / square(fit.noise);
    double prior_weight = 1 / (c->prior_variance + square(WANDER_PER_S * span_s));
    if (prior_weight > 0 && c->bin_count >= FEWEST_BINS &&
        fabs(fit.line.slope - c->prior_slope) >
            STRAY_S / span_s + STRAY_SIGMAS * sqrt(1 / own_weight + 1 / prior_weight)) {
        c->prior_variance = INFINITY;
        prior_weight = 0;
        c->rate_changes++;
    }
    c->line.centre = fit.line.centre;
    c->noise_s = fit.noise;
    if (own_weight + prior_weight > 0) {
        c->slope_variance = 1 / (own_weight + prior_weight);
        c->line.slope =
            (own_weight * fit.line.slope + prior_weight * c->prior_slope) * c->slope_variance;
    }
}

REALTIME static void note_step(struct clock *c, double size_s)
{
    c->steps++;
    if (stairs_add(&c->stairs, c->last_x, size_s))
        c->rate_changes++;
}

REALTIME static void adopt_strays(struct clock *c)
{
    double before = line_at(&c->line, c->last_x);
    unsigned rate_changes = c->rate_changes;
    begin_segment(c);
    /* The first stray may lie across the step. */
    memcpy(c->bins, c->strays + 1, FEWEST_BINS * sizeof *c->bins);
    c->bin_count = FEWEST_BINS;
    c->first_x = c->strays[0].x;
    refit(c);
    if (c->rate_changes == rate_changes)
        note_step(c, line_at(&c->line, c->last_x) - before);
}

REALTIME static void drop_bins(struct clock *c, size_t count)
{
    c->bin_count -= count;
    memmove(c->bins, c->bins + count, c->bin_count * sizeof *c->bins);
}

REALTIME static bool is_hasty(const struct clock *c)
{
    return isinf(c->prior_variance) && c->bin_count == c->hasty_bins && c->bin_count < HASTY_BINS;
}

REALTIME static void close_bin(struct clock *c)
{
    struct point p = low_point(&c->open);
    double sigma = sqrt(square(c->noise_s) + c->slope_variance * square(p.x - c->line.centre.x));
    c->open.readings = 0;
    if (c->bin_count >= FEWEST_BINS && fabs(lateness_of(c, p)) > STRAY_SIGMAS * sigma + STRAY_S) {
        c->strays[c->stray_count++] = p;
        if (c->stray_count == CLOCK_STRAYS)
            adopt_strays(c);
        return;
    }
    c->stray_count = 0;
    c->hasty_bins += is_hasty(c);
    if (c->hasty_bins && c->bin_count == 2 * HASTY_BINS) {
        drop_bins(c, c->hasty_bins);
        c->hasty_bins = 0;
    }
    if (c->bin_count == FIT_MAX_POINTS)
        drop_bins(c, 1);
    c->bins[c->bin_count++] = p;
    refit(c);
}

/* Lost frames come at a stroke. A line that is left little by little, or at once after every new
 * start, has a rate that is far off, and is given up. */
REALTIME static void take_large_step(struct clock *c, struct clock_bin after)
{
    c->creeps = fabs(c->last_lateness_s) > c->step_s / 2 ? c->creeps + 1 : 0;
    c->last_lateness_s = INFINITY;
    note_step(c, lateness_of(c, low_point(&after)));
    if (c->creeps >= 3) {
        c->slope_variance = INFINITY;
        c->creeps = 0;
        c->rate_changes++;
    }
    begin_segment(c);
    c->open = after;
    c->first_x = after.first_x;
    c->readings = after.readings;
}

REALTIME static void watch_for_large_step(struct clock *c, struct point p)
{
    double lateness_s = lateness_of(c, p);
    if (lateness_s < -c->step_s) {
        take_large_step(c, bin_of(p));
    } else if (lateness_s > c->step_s) {
        add_to_bin(c, &c->late, p);
        if (c->late.readings >= STEP_READINGS && p.x - c->late.first_x >= STEP_LASTS_S)
            take_large_step(c, c->late);
    } else {
        c->late.readings = 0;
        c->last_lateness_s = lateness_s;
    }
}

REALTIME void clock_add(struct clock *c, int64_t frame, double time_s)
{
    double x = (double)frame / c->rate_hz, period_s = x - c->last_x;
    struct point p = {x, time_s - x};
    c->last_x = x;
    add_to_bin(c, &c->open, p);
    if (c->readings == 0)
        c->first_x = x;
    c->readings += c->readings < UINT32_MAX;
    if (c->readings > 1 && knows_rate(c)) {
        c->jitter_s += (clamp(lateness_of(c, p), 0, 0.1) - c->jitter_s) * fmin(period_s / 2, 1);
        watch_for_large_step(c, p);
    }
    if (c->bin_count == 0)
        c->line.centre = low_point(&c->open);
    if (c->readings > 1 && x + period_s - c->open.first_x >= (is_hasty(c) ? HASTY_BIN_S : BIN_S))
        close_bin(c);
}

REALTIME bool clock_is_ready(const struct clock *c)
{
    double span_s = c->last_x - c->first_x;
    if (c->readings < 3)
        return false;
    if (isfinite(c->prior_variance))
        return span_s >= 0.05;
    return c->bin_count >= FEWEST_BINS || (c->bin_count >= 3 && span_s >= 0.5);
}

REALTIME double clock_slope(const struct clock *c)
{
    return c->line.slope + stairs_slope(&c->stairs, c->last_x);
}

REALTIME static double ahead_at(const struct clock *c, double x)
{
    return line_at(&c->line, x) + stairs_offset_s(&c->stairs, c->last_x);
}

REALTIME double clock_time_of(const struct clock *c, int64_t frame)
{
    double x = (double)frame / c->rate_hz;
    return x + ahead_at(c, x);
}

REALTIME double clock_frame_at(const struct clock *c, double time_s)
{
    double since_s = time_s - (c->last_x + ahead_at(c, c->last_x));
    return (c->last_x + since_s / (1 + c->line.slope)) * c->rate_hz;
}
