/* Readings are only ever late, so the clock is their lower envelope: the earliest of each quarter
 * second, and a robust line through up to a minute of those. Bins start shorter, and are merged.
 *
 * One mechanism deals with every change. When the readings leave the line for good, a new segment
 * begins, with the old slope as its prior. After a step in phase the new points agree with the
 * prior, and the rate is kept. After a change in rate they contradict it, and it is dropped. */
#include "link/clock.h"

#include <math.h>
#include <string.h>

#define FIRST_BIN_S 0.0625
#define BIN_S 0.25
#define SURE_BINS ((size_t)8) /* with fewer, a segment cannot tell its own noise */
#define LEAST_NOISE_S 0.5e-6
#define FIRST_NOISE_S 10e-6

/* A bin is a stray beyond so many deviations, and beyond what a change in load does to wake-ups. */
#define STRAY_SIGMAS 4
#define STRAY_S 30e-6

/* Two threads that slide past each other on one CPU make each other late for seconds. */
#define PATIENCE_S 20

/* A server that catches up on a late cycle gains time in every period; a step stays. */
#define STEP_LASTS_S 0.06
#define STEP_READINGS 3

/* How far a crystal's rate may have moved: over a step, over an outage, since another day, and in
 * each second. */
#define STEP_WANDER 0.1e-6
#define OUTAGE_WANDER 0.3e-6
#define DAYS_WANDER 10e-6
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

REALTIME static struct point earlier(const struct clock *c, struct point a, struct point b)
{
    return lateness_of(c, b) < lateness_of(c, a) ? b : a;
}

REALTIME static bool knows_rate(const struct clock *c)
{
    bool has_evidence = isfinite(c->prior_variance) || c->bin_count >= CLOCK_STRAYS;
    return has_evidence && !c->prior_is_guess && c->slope_variance < square(USEFUL_SIGMA);
}

REALTIME static void begin_segment(struct clock *c)
{
    c->prior_slope = c->line.slope;
    c->prior_variance = knows_rate(c) ? c->slope_variance + square(STEP_WANDER) : INFINITY;
    c->slope_variance = c->prior_variance;
    c->bin_count = c->stray_count = c->late_readings = 0;
    c->on_time = c->prior_is_guess = false;
}

REALTIME void clock_restart(struct clock *c)
{
    begin_segment(c);
    c->bin_s = FIRST_BIN_S;
    c->open_since_x = NAN;
    c->readings = 0;
}

REALTIME void clock_init(struct clock *c, double rate_hz)
{
    memset(c, 0, sizeof *c);
    c->rate_hz = rate_hz;
    c->step_s = c->slope_variance = INFINITY;
    c->noise_s = FIRST_NOISE_S;
    clock_restart(c);
}

REALTIME void clock_recall(struct clock *c, double slope, bool long_ago)
{
    c->line.slope = c->prior_slope = slope;
    c->slope_variance = c->prior_variance = square(long_ago ? DAYS_WANDER : OUTAGE_WANDER);
    c->prior_is_guess = long_ago;
}

REALTIME static void refit(struct clock *c)
{
    double least_noise_s = c->bin_count < SURE_BINS ? c->noise_s : LEAST_NOISE_S;
    /* In its first seconds a USB card's own buffer settles, which looks like drift. */
    size_t early =
        c->grain_s > 0 && c->bin_count > 2 * SURE_BINS ? (c->bin_count - SURE_BINS) / 7 : 0;
    struct fit fit =
        fit_line(c->bins + early, c->bin_count - early, fmax(least_noise_s, c->grain_s / 3));
    double span_s = c->last_x - c->bins[0].x;
    double own = fit.spread > 0 ? square(fit.noise) / fit.spread + square(c->grain_s / 2 / span_s)
                                : INFINITY;
    double prior = c->prior_variance + square(WANDER_PER_S * span_s);
    double room = c->prior_is_guess
                      ? 2 * own
                      : square(STRAY_S / span_s) + square(STRAY_SIGMAS) * (own + prior);
    if (c->bin_count >= CLOCK_STRAYS && isfinite(prior) &&
        square(fit.line.slope - c->prior_slope) > room) {
        prior = c->prior_variance = INFINITY;
        c->rate_changes += !c->prior_is_guess;
    }
    c->prior_is_guess &= c->bin_count < CLOCK_STRAYS || own > prior / 16;
    c->line.centre = fit.line.centre;
    c->noise_s = fit.noise;
    if (isfinite(fmin(own, prior))) {
        c->slope_variance = 1 / (1 / own + 1 / prior);
        c->line.slope = (fit.line.slope / own + c->prior_slope / prior) * c->slope_variance;
    }
}

/* Early bins cannot be the machine's doing. Late ones are borne unless the sound is at stake; but
 * those that keep moving away for no longer than the line has stood, since it may be the line that
 * is wrong. */
REALTIME static bool strays_will_stay(const struct clock *c)
{
    double least_s = INFINITY, most_s = -INFINITY, left_x = c->bins[c->bin_count - 1].x;
    for (size_t i = 0; i < CLOCK_STRAYS; i++) {
        least_s = fmin(least_s, lateness_of(c, c->strays[i]));
        most_s = fmax(most_s, lateness_of(c, c->strays[i]));
    }
    bool is_level = fabs(least_s - c->first_stray_s) < STRAY_S + c->grain_s;
    double patience_s =
        is_level && c->bin_count >= SURE_BINS ? PATIENCE_S : fmin(left_x - c->first_x, PATIENCE_S);
    return most_s < 0 || least_s > c->step_s / 2 || c->last_x - left_x > patience_s;
}

/* Strays that moved mostly in one jump hold a further step, and say nothing of the rate. */
REALTIME static void adopt_strays(struct clock *c)
{
    double moved_s = lateness_of(c, c->strays[CLOCK_STRAYS - 1]) - lateness_of(c, c->strays[0]);
    size_t kept = CLOCK_STRAYS;
    for (size_t i = 1; i < CLOCK_STRAYS && knows_rate(c); i++)
        if (fabs(lateness_of(c, c->strays[i]) - lateness_of(c, c->strays[i - 1])) >
            0.4 * fabs(moved_s))
            kept = 1;
    begin_segment(c);
    memcpy(c->bins, c->strays + CLOCK_STRAYS - kept, kept * sizeof *c->bins);
    c->bin_count = kept;
    c->first_x = c->bins[0].x;
    c->steps++;
    refit(c);
}

REALTIME static bool is_stray(const struct clock *c, struct point p)
{
    /* The line's own doubt grows with the distance, and would in the end swallow any step. */
    double far_s = c->stray_count ? 0 : p.x - c->line.centre.x;
    double sigma = sqrt(square(c->noise_s) + (far_s > 0 ? c->slope_variance * square(far_s) : 0));
    return c->bin_count >= (knows_rate(c) ? 1 : CLOCK_STRAYS) &&
           fabs(lateness_of(c, p)) > fmax(STRAY_SIGMAS * sigma, STRAY_S) + c->grain_s / 2;
}

REALTIME static void close_bin(struct clock *c)
{
    c->open_since_x = NAN;
    if (is_stray(c, c->open)) {
        memmove(c->strays, c->strays + 1, (CLOCK_STRAYS - 1) * sizeof *c->strays);
        c->strays[CLOCK_STRAYS - 1] = c->open;
        if (c->stray_count < 2) /* the very first may lie across the step */
            c->first_stray_s = lateness_of(c, c->open);
        if (++c->stray_count >= CLOCK_STRAYS && strays_will_stay(c))
            adopt_strays(c);
        return;
    }
    c->stray_count = 0;
    if (c->bin_count == FIT_MAX_POINTS)
        memmove(c->bins, c->bins + 1, --c->bin_count * sizeof *c->bins);
    c->bins[c->bin_count++] = c->open;
    if (c->bin_s < BIN_S && c->bin_count == 2 * SURE_BINS) {
        for (size_t i = 0; i < SURE_BINS; i++)
            c->bins[i] = earlier(c, c->bins[2 * i], c->bins[2 * i + 1]);
        c->bin_count = SURE_BINS;
        c->bin_s *= 2;
    }
    refit(c);
}

REALTIME static void take_large_step(struct clock *c, struct point after)
{
    clock_restart(c);
    c->open = after;
    c->open_since_x = c->first_x = c->last_x;
    c->readings = STEP_READINGS;
    c->steps++;
}

/* Lost frames come at a stroke. A line that is left little by little is the strays' business. */
REALTIME static void watch_for_large_step(struct clock *c, struct point p)
{
    double lateness_s = lateness_of(c, p);
    bool was_on_time = c->on_time;
    c->on_time = fabs(lateness_s) < c->step_s / 2;
    if (lateness_s <= c->step_s) {
        c->late_readings = 0;
        if (lateness_s < -c->step_s && was_on_time)
            take_large_step(c, p);
    } else if (was_on_time ||
               (c->late_readings && lateness_s < lateness_of(c, c->late) - c->step_s / 4)) {
        c->late = p;
        c->late_readings = 1;
    } else if (c->late_readings && ++c->late_readings >= STEP_READINGS &&
               p.x - c->late.x >= STEP_LASTS_S) {
        take_large_step(c, earlier(c, c->late, p));
    }
}

REALTIME void clock_add(struct clock *c, int64_t frame, double time_s)
{
    double x = (double)frame / c->rate_hz, gap_s = x - c->last_x;
    struct point p = {x, time_s - x};
    c->last_x = x;
    c->open = isnan(c->open_since_x) ? p : earlier(c, c->open, p);
    c->open_since_x = fmin(c->open_since_x, x);
    if (c->readings == 0)
        c->first_x = x;
    c->readings += c->readings < UINT32_MAX;
    if (c->readings > 1 && knows_rate(c)) {
        c->jitter_s += (clamp(lateness_of(c, p), 0, 0.1) - c->jitter_s) * fmin(gap_s / 2, 1);
        watch_for_large_step(c, p);
    }
    if (c->bin_count == 0)
        c->line.centre = c->open;
    if (c->readings > 1 && x + 1.5 * gap_s - c->open_since_x >= c->bin_s)
        close_bin(c);
}

REALTIME bool clock_is_ready(const struct clock *c)
{
    if (isfinite(c->prior_variance) && !c->prior_is_guess)
        return c->readings >= 2;
    return c->bin_count >= CLOCK_STRAYS || (c->bin_count >= 3 && c->last_x - c->first_x >= 0.5);
}

REALTIME double clock_time_of(const struct clock *c, int64_t frame)
{
    double x = (double)frame / c->rate_hz;
    return x + line_at(&c->line, x);
}

REALTIME double clock_frame_at(const struct clock *c, double time_s)
{
    double since_s = time_s - (c->last_x + line_at(&c->line, c->last_x));
    return (c->last_x + since_s / (1 + c->line.slope)) * c->rate_hz;
}
