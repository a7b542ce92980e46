/* Readings are late by any amount, and drivers make them wander; the crystal under them is steady.
 * There are three mechanisms.
 *
 * The line. Only the earliest reading of each bin is kept, and a line is laid under a minute of
 * those. Bins start short, and are merged as the readings go on.
 *
 * The doubt. Whatever the bins do above the line might have tilted it, by that much over its
 * length. Of the line's own slope and the one known from before, the less doubtful is used.
 *
 * The step. Readings that stay further off the line than they have ever wandered mean lost frames,
 * and begin a new line. But a step that soon recurs is a habit of the driver's, and so is wander.
 */
#include "link/clock.h"

#include <math.h>
#include <string.h>

#define FIRST_BIN_S (1.0 / 64)
#define WINDOW_S 60    /* a crystal's rate holds for this long, to a fraction of a ppm */
#define SETTLING_S 4.0 /* a stream's first seconds are unlike the rest, and the line leans away */
#define MIN_BINS ((size_t)4) /* two of them lie on the line, whatever it is */

#define LONGEST_CYCLE_S 8 /* of wander that is told from steps */
#define EVEN_CYCLES 5     /* over so many, a wander begins to cancel itself */

/* How far a crystal may be off: at all, from another day's, and after each second. */
#define INITIAL_RATE_ERROR 300e-6
#define STORED_RATE_ERROR 25e-6
#define RATE_ERROR_PER_S 0.02e-6

/* Threads make each other late by less than the first; a USB frame, which may be lost, is more. */
#define MIN_STEP_S 0.75e-3
#define MAX_STEP_THRESHOLD_S 2.5e-3
#define STEP_LASTS_S 0.06
#define STEP_READINGS 3

REALTIME void clock_restart(struct clock *c)
{
    c->prior = c->rate;
    c->bin_count = c->timestamps = c->away_readings = 0;
    c->bin_s = FIRST_BIN_S;
    c->open_since_x = NAN;
    c->stepped_x = -INFINITY;
    c->epoch++;
}

REALTIME void clock_init(struct clock *c, uint32_t rate_hz, double resolution_s)
{
    *c = (struct clock){.rate_hz = rate_hz,
                        .resolution_s = resolution_s,
                        .epoch = c->epoch,
                        .rate.rate_error = INITIAL_RATE_ERROR};
    clock_restart(c);
}

REALTIME void clock_set_stored(struct clock *c, double slope)
{
    c->rate = c->prior = (struct clock_rate){slope, STORED_RATE_ERROR};
}

/* Wander that has come back often counts for little. What is not to be seen in the bins may be as
 * large as it was before, or as the readings' own jitter. Only on a bus is a quick wander taken for
 * a cycle; elsewhere it is more likely the machine's load, whose floor is slow to show. */
REALTIME static struct clock_rate own_rate(struct clock *c, double span_s)
{
    double slope = fit_slope(c->bins, c->bin_count, fmin(span_s / 4, SETTLING_S) / 2);
    struct line line = fit_level(c->bins, c->bin_count, slope);
    struct scatter scatter = fit_scatter(c->bins, c->bin_count, &line);
    double unseen_s = fmax(fmax(CLOCK_UNSEEN_WANDER_S, c->jitter_s / 2),
                           c->wander_s * fmin(pow(c->evens_out_s / span_s, 2), 1));
    double seen_s = (1.5 * scatter.lasting + scatter.most) / sqrt(fmax(scatter.returns, 1));
    if (scatter.returns && span_s > SETTLING_S / 2 && scatter.most > c->wander_s) {
        c->wander_s = scatter.most;
        double cycle_s = c->resolution_s > 0 ? span_s / scatter.returns : INFINITY;
        c->evens_out_s = fmin(EVEN_CYCLES * cycle_s, LONGEST_CYCLE_S);
    }
    return (struct clock_rate){line.slope, fmax(fmax(unseen_s, seen_s), c->resolution_s) / span_s};
}

REALTIME static struct clock_rate aged(struct clock_rate rate, double seconds)
{
    rate.rate_error = fmax(rate.rate_error,
                           fmin(rate.rate_error + RATE_ERROR_PER_S * seconds, STORED_RATE_ERROR));
    return rate;
}

REALTIME static void refit(struct clock *c)
{
    c->rate = aged(c->prior, c->open.x);
    if (c->bin_count >= MIN_BINS) {
        struct clock_rate own = own_rate(c, c->open.x - c->bins[0].x);
        bool contradicts =
            c->bin_count >= 2 * MIN_BINS &&
            fabs(own.slope - c->rate.slope) > 2 * own.rate_error + c->rate.rate_error;
        if (own.rate_error < c->rate.rate_error || contradicts)
            c->rate = own;
    }
    c->line = fit_level(c->bins, c->bin_count, c->rate.slope);
}

REALTIME static struct point earlier(const struct clock *c, struct point a, struct point b)
{
    return line_distance(&c->line, b) < line_distance(&c->line, a) ? b : a;
}

/* Coarse readings need a longer line to be sure of. */
REALTIME static void close_bin(struct clock *c)
{
    double window_s = fmax(WINDOW_S, 2 * c->resolution_s / CLOCK_LOCK_ERROR);
    if (c->bin_count == FIT_MAX_POINTS && c->open.x - c->bins[0].x < window_s) {
        c->bin_count /= 2;
        c->bin_s = (c->open.x - c->bins[0].x) / (double)c->bin_count;
        for (size_t i = 0; i < c->bin_count; i++)
            c->bins[i] = earlier(c, c->bins[2 * i], c->bins[2 * i + 1]);
    } else if (c->bin_count == FIT_MAX_POINTS) {
        memmove(c->bins, c->bins + 1, --c->bin_count * sizeof *c->bins);
    }
    c->bins[c->bin_count++] = c->open;
    c->open_since_x = NAN;
    refit(c);
}

/* Returns the size of the step that this reading completes, or 0. A server that catches up on a
 * late cycle gains time in every period, and so is never level. */
REALTIME static double step_at(struct clock *c, struct point p)
{
    double least_s =
        clamp(1.5 * fmax(c->wander_s, c->resolution_s), MIN_STEP_S, MAX_STEP_THRESHOLD_S);
    double off_s = line_distance(&c->line, p), before_s = line_distance(&c->line, c->away);
    if (fabs(off_s) < least_s || c->bin_count < 2 * MIN_BINS) {
        c->away_readings = 0;
    } else if (!c->away_readings || (before_s > 0 && off_s < before_s - least_s / 4)) {
        c->away = p;
        c->away_readings = 1;
    } else if (++c->away_readings >= STEP_READINGS && p.x - c->away.x >= STEP_LASTS_S) {
        return fabs(fmin(off_s, before_s));
    }
    return 0;
}

/* Returns whether a new line begins. */
REALTIME static bool take_step(struct clock *c, struct point p, double step_s)
{
    double since_s = p.x - c->stepped_x;
    bool recurs = since_s < LONGEST_CYCLE_S && step_s < MAX_STEP_THRESHOLD_S;
    if (recurs) {
        c->wander_s = step_s;
        c->evens_out_s = LONGEST_CYCLE_S;
        c->prior.rate_error += step_s / since_s;
        c->away_readings = 0;
    } else {
        size_t before = c->bin_count - 1;
        while (before && c->bins[before].x >= c->away.x - 2 * STEP_LASTS_S)
            before--;
        if (fabs(line_distance(&c->line, c->bins[before])) > step_s / 3) /* not at a stroke */
            c->rate.rate_error += 2 * step_s / (p.x - c->bins[0].x);
        clock_restart(c);
    }
    c->stepped_x = recurs ? p.x : 0;
    return !recurs;
}

REALTIME void clock_add(struct clock *c, uint32_t frame_pos, int64_t time_ns)
{
    double gap_s = (double)(frame_pos - c->frame_pos) / c->rate_hz;
    c->frames += frame_pos - c->frame_pos;
    c->frame_pos = frame_pos;
    double x = (double)c->frames / c->rate_hz;
    struct point p = {x, 1e-9 * (double)(time_ns - c->origin_ns) - x};
    double step_s = c->timestamps ? step_at(c, p) : 0;
    if (!c->timestamps || (step_s > 0 && take_step(c, p, step_s))) {
        c->rate = c->prior = aged(c->prior, 1e-9 * (double)(time_ns - c->last_ns));
        c->origin_ns = time_ns;
        c->frames = 0;
        gap_s = 0;
        p = (struct point){0, 0};
        c->line = (struct line){p, c->rate.slope};
    }
    c->last_ns = time_ns;
    c->timestamps += c->timestamps < STEP_READINGS;
    c->jitter_s += (clamp(line_distance(&c->line, p), 0, 0.1) - c->jitter_s) * fmin(gap_s / 2, 1);
    if (c->away_readings)
        return;
    c->open = isnan(c->open_since_x) ? p : earlier(c, c->open, p);
    c->open_since_x = fmin(c->open_since_x, p.x);
    if (!c->bin_count)
        c->line.centre = c->open;
    if (gap_s > 0 && p.x + 1.5 * gap_s - c->open_since_x >= c->bin_s)
        close_bin(c);
}

REALTIME struct estimate clock_estimate(const struct clock *c)
{
    double x = (double)c->frames / c->rate_hz;
    return (struct estimate){
        .time_ns = c->origin_ns + llround(1e9 * (x + line_at(&c->line, x))),
        .slope = c->rate.slope,
        .rate_error = (float)c->rate.rate_error,
        .jitter_s = (float)c->jitter_s,
        .epoch = c->epoch,
        .ready = c->timestamps >= 2,
    };
}

REALTIME struct estimate estimate_after(struct estimate e, int32_t frames, uint32_t rate_hz)
{
    e.time_ns += llround(1e9 * frames / rate_hz * (1 + e.slope));
    return e;
}
