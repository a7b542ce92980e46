/* A timestamp can be late by any amount, and some drivers make timestamps wander, but the crystal
 * under them is steady. The estimator has four parts.
 *
 * The fit. The earliest timestamp of each bin is kept, and a line is laid under the last minute of
 * those. Bins start short, and are merged in pairs as time goes on.
 *
 * The rate error. Residuals may have tilted the line, by at most their size divided by the time
 * that the fit spans. Of the fitted drift and the one known from before, the one with the smaller
 * error is used.
 *
 * Step detection. Timestamps that stay further from the line than they have ever wandered mean that
 * frames were lost, and begin a new epoch. A step that soon recurs is counted as wander instead.
 *
 * Changes of rate. If the latest timestamps leave the line in a straight ramp, further than they
 * have ever wandered, the fit is cut back to where the ramp began. */
#include "link/clock.h"

#include <math.h>
#include <string.h>

#define FIRST_BIN_S (1.0 / 64)

/* A crystal's rate holds for this long, to a fraction of a ppm. */
#define WINDOW_S 60

/* Drivers behave differently in a stream's first seconds, so the fit gives those less weight. Noisy
 * timestamps come from no driver, and need all the bins that there are. */
#define SETTLING_S 4.0

/* Any two points lie on a line, so it takes more than two to see residuals. */
#define MIN_BINS ((size_t)4)

/* Steps that recur within this time are wander. */
#define LONGEST_CYCLE_S 8

/* A periodic wander begins to average out once the fit spans this many of its cycles. */
#define EVEN_CYCLES 5

#define INITIAL_RATE_ERROR 300e-6 /* how far any crystal may be from its nominal rate */
#define RATE_ERROR_PER_S 0.02e-6  /* how fast its rate may move */

/* The limits of the threshold for a step. Threads delay each other by less than the lower one, and
 * a lost USB frame of 1 ms is more. */
#define MIN_STEP_S 0.75e-3
#define MAX_STEP_THRESHOLD_S 2.5e-3

/* Outliers are a step once they have been level for this long and for this many timestamps. */
#define STEP_LASTS_S 0.06
#define STEP_TIMESTAMPS 3

/* With much jitter, as over a network, late timestamps come in long runs. So a step must also last
 * for this many times the jitter. */
#define STEP_LASTS_JITTERS 100

/* Successive wake-ups differ by less than this on an ordinary machine, and by more on a network. */
#define NOISY_S 100e-6
#define NOISE_TIMESTAMPS 128 /* the difference is averaged over so many */

/* The earliest timestamp of a bin is late by about this share of the mean lateness. */
#define JITTER_SHARE 0.1

/* Another thread whose wake-ups slide across those of an end delays them more and more, just as if
 * the card had slowed down. So wake-ups must be this late before they are believed. */
#define MIN_LATE_RAMP_S 0.6e-3

/* A ramp that has not been believed after this long is left to the fit. */
#define MAX_RAMP_S 20

/* Converts a drift into the slope of the line. One second of a fast card's time takes
 * 1 / (1 + drift) seconds of system time. */
REALTIME static double slope_of(double drift)
{
    return -drift / (1 + drift);
}

REALTIME static double drift_of(double slope)
{
    return -slope / (1 + slope);
}

REALTIME void clock_restart(struct clock *c)
{
    c->prior = c->rate;
    c->bin_count = c->timestamps = c->outlier_count = 0;
    c->bin_s = FIRST_BIN_S;
    c->open_since_x = NAN;
    recent_clear(&c->recent);
    c->suspected_change = 0;
    c->reference_x = -INFINITY;
    c->stepped_x = -INFINITY;
    c->epoch++;
}

REALTIME void clock_init(struct clock *c, uint32_t rate_hz, double resolution_s)
{
    *c = (struct clock){
        .rate_hz = rate_hz,
        .resolution_s = resolution_s,
        .epoch = c->epoch,
        .rate.rate_error = INITIAL_RATE_ERROR,
    };
    clock_restart(c);
}

REALTIME void clock_set_stored(struct clock *c, double drift)
{
    c->rate = c->prior = (struct clock_rate){.drift = drift, .rate_error = CLOCK_STORED_ERROR};
}

REALTIME bool clock_is_noisy(const struct clock *c)
{
    return !c->by_pointer && c->noise_s > NOISY_S;
}

/* Remembers the largest wander that has come back to the line, and how long a fit must be to
 * average it out. Only coarse timestamps, which come from a bus, are trusted to wander in regular
 * cycles. With fine ones the cause is more likely the machine's load, which has no cycle. */
REALTIME static void note_wander(struct clock *c, struct scatter scatter, double span_s)
{
    if (scatter.returns > 1 && span_s > SETTLING_S / 2)
        c->recurring_wander_s = fmax(c->recurring_wander_s, scatter.height);
    if (!scatter.returns || span_s <= SETTLING_S / 2 || scatter.height <= c->wander_s)
        return;
    double cycle_s = c->resolution_s > 0 ? span_s / scatter.returns : INFINITY;
    c->wander_s = scatter.height;
    c->evens_out_s = fmin(EVEN_CYCLES * cycle_s, LONGEST_CYCLE_S);
}

/* Another thread can delay wake-ups for seconds on end. That has not tilted the line if the other
 * stretches lie on it, provided that they are the greater part, last longer than any wander, and
 * come both before and after. Returns the residual that counts in that case, or infinity.
 * Random wander can look like this by chance, so it is used only where nothing else would lock. */
REALTIME static double seen_around_delays_s(const struct scatter *scatter, double span_s)
{
    const double *floors = scatter->floors;
    double stretches = fmax(ceil(FIT_STRETCHES * LONGEST_CYCLE_S / span_s), FIT_STRETCHES / 2.0);
    if (stretches >= FIT_STRETCHES)
        return INFINITY;
    double before_s = fmin(fmin(floors[0], floors[1]), floors[2]);
    double ends_s = fmax(before_s, floors[FIT_STRETCHES - 1]);
    double highest_s = fmax(ends_s, scatter_floor(scatter, (size_t)stretches));
    return 1.5 * (highest_s - scatter_floor(scatter, 1)) * FIT_STRETCHES / stretches;
}

/* Fits the drift to the bins, which cover `span_s`, and bounds its error:
 *
 *     rate_error = max(seen, unseen, resolution) / span
 *     seen       = (1.5 * lasting + height) / sqrt(returns)
 *     unseen     = max(25 us, jitter / 10, wander * min(1, (evens_out / span)^2))
 *
 * `seen` comes from the present residuals (see struct scatter), and counts for less the more often
 * they have returned to the line. `lasting` is the highest floor of any stretch. `unseen` allows
 * for wander that these bins do not show. */
REALTIME static struct clock_rate fit_rate(struct clock *c, double span_s)
{
    double settling_s = clock_is_noisy(c) ? 0 : fmin(span_s / 4, SETTLING_S);
    double slope = fit_slope(c->bins, c->bin_count, settling_s / 2);
    struct line line = fit_level(c->bins, c->bin_count, slope);
    struct scatter scatter = fit_scatter(c->bins, c->bin_count, &line);

    double lasting_s = fmax(scatter_floor(&scatter, FIT_STRETCHES), 0);
    double seen_s = (1.5 * lasting_s + scatter.height) / sqrt(fmax(scatter.returns, 1));
    if (clock_is_noisy(c))
        seen_s = fmin(seen_s, seen_around_delays_s(&scatter, span_s));
    double past_wander_s = c->wander_s * fmin(pow(c->evens_out_s / span_s, 2), 1);
    if (clock_is_noisy(c)) /* much of that was only the noise of the first, short bins */
        past_wander_s /= 2;
    double unseen_s = fmax(fmax(CLOCK_UNSEEN_WANDER_S, JITTER_SHARE * c->jitter_s), past_wander_s);
    note_wander(c, scatter, span_s);
    return (struct clock_rate){
        .drift = drift_of(slope),
        .rate_error = fmax(fmax(unseen_s, seen_s), c->resolution_s) / span_s,
    };
}

/* Returns an estimate as it stands `seconds` later. Its error grows up to that of a stored one. */
REALTIME static struct clock_rate aged(struct clock_rate rate, double seconds)
{
    double grown = fmin(rate.rate_error + RATE_ERROR_PER_S * seconds, CLOCK_STORED_ERROR);
    rate.rate_error = fmax(rate.rate_error, grown);
    return rate;
}

/* Chooses between the prior drift and the fitted one, and lays the line under the bins again. The
 * fit wins if its error is smaller, or if it rules the prior out. */
REALTIME static void refit(struct clock *c)
{
    c->rate = aged(c->prior, c->open.x);
    if (c->bin_count >= MIN_BINS) {
        struct clock_rate fitted = fit_rate(c, c->open.x - c->bins[0].x);
        double difference = fabs(slope_of(fitted.drift) - slope_of(c->rate.drift));
        bool rules_out_prior =
            c->bin_count >= 2 * MIN_BINS && difference > 2 * fitted.rate_error + c->rate.rate_error;
        if (fitted.rate_error < c->rate.rate_error || rules_out_prior)
            c->rate = fitted;
    }
    c->line = fit_level(c->bins, c->bin_count, slope_of(c->rate.drift));
}

/* Returns whichever timestamp is less late, measured from the line. */
REALTIME static struct point earlier(const struct clock *c, struct point a, struct point b)
{
    return line_distance(&c->line, b) < line_distance(&c->line, a) ? b : a;
}

/* Frees a place in the full array of bins. While the bins span less than the window they are merged
 * in pairs; after that the oldest is dropped. Coarse timestamps need a longer window to lock. */
REALTIME static void make_room_for_bin(struct clock *c)
{
    double window_s = fmax(WINDOW_S, 2 * c->resolution_s / CLOCK_LOCK_ERROR);
    double span_s = c->open.x - c->bins[0].x;
    if (span_s < window_s) {
        c->bin_count /= 2;
        c->bin_s = span_s / (double)c->bin_count;
        for (size_t i = 0; i < c->bin_count; i++)
            c->bins[i] = earlier(c, c->bins[2 * i], c->bins[2 * i + 1]);
    } else {
        c->bin_count--;
        memmove(c->bins, c->bins + 1, c->bin_count * sizeof *c->bins);
    }
}

REALTIME static void close_bin(struct clock *c)
{
    if (c->bin_count == FIT_MAX_POINTS)
        make_room_for_bin(c);
    c->bins[c->bin_count++] = c->open;
    c->open_since_x = NAN;
    refit(c);
}

/* Cuts the fit back to the bins of a ramp. The epoch goes on, since no frame was lost. */
REALTIME static void follow_ramp(struct clock *c, struct ramp ramp)
{
    memcpy(c->bins, c->recent.bins + c->recent.count - ramp.count, ramp.count * sizeof *c->bins);
    c->bin_count = ramp.count;
    c->bin_s = RAMP_BIN_S;
    c->open = c->bins[c->bin_count - 1];
    c->open_since_x = NAN;
    c->prior = (struct clock_rate){.drift = drift_of(c->reference.slope + ramp.slope),
                                   .rate_error = INITIAL_RATE_ERROR};
    c->suspected_change = 0;
    c->reference_x = -INFINITY;
    recent_clear(&c->recent);
    refit(c);
}

/* Looks for a change of rate. The fit soon begins to lean towards a ramp, so the ramp is measured
 * from the line as it was before. A ramp that cannot be believed yet still puts the lock in
 * question. */
REALTIME static void detect_ramp(struct clock *c)
{
    double threshold_s =
        fmax(CLOCK_UNSEEN_WANDER_S + 1.5 * c->resolution_s, 2 * c->recurring_wander_s);
    struct point last = c->recent.bins[c->recent.count - 1];
    if (last.x - c->reference_x > MAX_RAMP_S ||
        fabs(line_distance(&c->line, last)) < threshold_s / 3) {
        c->reference = c->line;
        c->reference_x = c->rate.rate_error < 2 * CLOCK_LOCK_ERROR ? last.x : -INFINITY;
    }
    struct ramp ramp = isfinite(c->reference_x)
                           ? recent_find_ramp(&c->recent, &c->reference, threshold_s)
                           : (struct ramp){0};
    c->suspected_change = fabs(ramp.slope);
    if (ramp.count && (c->by_pointer || ramp.residual_s < 0 || ramp.residual_s > MIN_LATE_RAMP_S))
        follow_ramp(c, ramp);
}

/* Follows runs of outliers. Returns the size of the step that timestamp `p` confirms, or 0.
 *
 * A server that catches up after a late cycle gains time in every period. Its outliers keep
 * falling, so their run keeps starting again, and is never taken for a step. */
REALTIME static double detect_step(struct clock *c, struct point p)
{
    double threshold_s =
        clamp(1.5 * fmax(c->wander_s, c->resolution_s), MIN_STEP_S, MAX_STEP_THRESHOLD_S);
    double residual_s = line_distance(&c->line, p);
    double run_residual_s = line_distance(&c->line, c->outlier);
    bool is_catching_up = run_residual_s > 0 && residual_s < run_residual_s - threshold_s / 4;
    double lasts_s = fmax(STEP_LASTS_S, STEP_LASTS_JITTERS * c->earlier_jitter_s);
    if (fabs(residual_s) < threshold_s || c->bin_count < 2 * MIN_BINS) {
        c->outlier_count = 0;
        c->earlier_jitter_s = c->jitter_s;
    } else if (!c->outlier_count || is_catching_up) {
        c->outlier = p;
        c->outlier_count = 1;
    } else if (++c->outlier_count >= STEP_TIMESTAMPS && p.x - c->outlier.x >= lasts_s) {
        return fabs(fmin(residual_s, run_residual_s));
    }
    return 0;
}

/* Tells whether the bins had already left the line before the run of outliers began. The cause may
 * then be a wrong drift, and not lost frames. */
REALTIME static bool step_was_gradual(const struct clock *c, double step_s)
{
    size_t before = c->bin_count - 1;
    while (before && c->bins[before].x >= c->outlier.x - 2 * STEP_LASTS_S)
        before--;
    return fabs(line_distance(&c->line, c->bins[before])) > step_s / 3;
}

/* Acts on a step that timestamp `p` has confirmed. Returns true if a new epoch begins, and false if
 * the step follows another so closely that it counts as wander. */
REALTIME static bool take_step(struct clock *c, struct point p, double step_s)
{
    double since_last_s = p.x - c->stepped_x;
    if (since_last_s < LONGEST_CYCLE_S && step_s < MAX_STEP_THRESHOLD_S) {
        c->wander_s = c->recurring_wander_s = step_s;
        c->evens_out_s = LONGEST_CYCLE_S;
        c->prior.rate_error += step_s / since_last_s;
        c->outlier_count = 0;
        c->stepped_x = p.x;
        return false;
    }
    if (step_was_gradual(c, step_s))
        c->rate.rate_error += 2 * step_s / (p.x - c->bins[0].x);
    clock_restart(c);
    c->stepped_x = 0;
    return true;
}

/* Makes this timestamp the origin of x and y. The drift has aged since the timestamp before. */
REALTIME static void set_origin(struct clock *c, int64_t time_ns)
{
    c->rate = c->prior = aged(c->prior, 1e-9 * (double)(time_ns - c->last_ns));
    c->origin_ns = time_ns;
    c->frames = 0;
    c->line = (struct line){.centre = {0, 0}, .slope = slope_of(c->rate.drift)};
}

/* Puts a timestamp into the open bin. `gap_s` is the time since the timestamp before it. The bin is
 * closed when the next timestamp would probably fall outside it. */
REALTIME static void add_to_bin(struct clock *c, struct point p, double gap_s)
{
    c->open = isnan(c->open_since_x) ? p : earlier(c, c->open, p);
    c->open_since_x = fmin(c->open_since_x, p.x);
    if (!c->bin_count)
        c->line.centre = c->open;
    if (gap_s > 0 && p.x + 1.5 * gap_s - c->open_since_x >= c->bin_s)
        close_bin(c);
}

REALTIME void clock_add(struct clock *c, uint32_t frame_pos, int64_t time_ns)
{
    double gap_s = (double)(frame_pos - c->frame_pos) / c->rate_hz;
    c->frames += frame_pos - c->frame_pos;
    c->frame_pos = frame_pos;
    double x = (double)c->frames / c->rate_hz;
    struct point p = {x, 1e-9 * (double)(time_ns - c->origin_ns) - x};

    double step_s = c->timestamps ? detect_step(c, p) : 0;
    if (!c->timestamps || (step_s > 0 && take_step(c, p, step_s))) {
        set_origin(c, time_ns);
        gap_s = 0;
        p = (struct point){0, 0};
    }
    c->last_ns = time_ns;
    if (c->timestamps < STEP_TIMESTAMPS)
        c->timestamps++;

    double lateness_s = clamp(line_distance(&c->line, p), 0, 0.1);
    c->jitter_s += (lateness_s - c->jitter_s) * fmin(gap_s / 2, 1);
    c->noise_s += (fabs(lateness_s - c->lateness_s) - c->noise_s) / NOISE_TIMESTAMPS;
    c->lateness_s = lateness_s;
    if (c->outlier_count)
        return;
    add_to_bin(c, p, gap_s);
    if (recent_add(&c->recent, &c->line, p, gap_s))
        detect_ramp(c);
}

REALTIME struct estimate clock_estimate(const struct clock *c)
{
    double x = (double)c->frames / c->rate_hz;
    return (struct estimate){
        .time_ns = c->origin_ns + llround(1e9 * (x + line_at(&c->line, x))),
        .drift = c->rate.drift,
        .rate_error = (float)fmax(c->rate.rate_error, c->suspected_change),
        .jitter_s = (float)c->jitter_s,
        .epoch = c->epoch,
        .ready = c->timestamps >= 2,
    };
}

REALTIME struct estimate estimate_after(struct estimate e, int32_t frames, uint32_t rate_hz)
{
    e.time_ns += llround(1e9 * frames / (rate_hz * (1 + e.drift)));
    return e;
}
