#include "link/latency.h"

#include <math.h>
#include <string.h>

#define MIN_MARGIN_S 0.2e-3 /* added to every latency, for the error of the clock estimates */
#define USB_FRAME_S 1e-3
#define WINDOW_S 0.15 /* lateness that recurs in each window of this length is burstiness */
#define FORGET_S 600  /* two underruns must be closer than this to raise the latency */

/* Rounds up to a tenth of a millisecond. */
REALTIME static double round_up(double seconds)
{
    return ceil(seconds * 1e4 - 1e-6) / 1e4;
}

/* Returns the latency with no margin. The sink takes a whole period at once, which is a little
 * more of the source's frames at the largest drift, and the filter reads ahead of that. */
REALTIME static double bare_s(const struct latency_needs *needs)
{
    return needs->sink_period_s * (1 + 1e-6 * MAX_DRIFT_PPM) + needs->filter_s;
}

REALTIME double latency_min_s(double sink_period_s, double filter_s)
{
    return round_up(
        bare_s(&(struct latency_needs){.sink_period_s = sink_period_s, .filter_s = filter_s}) +
        MIN_MARGIN_S);
}

/* Returns the margin for late audio that `auto` starts with. A client that is fed by the card
 * runs in the first half of its server's cycle, but one behind other clients may run anywhere in
 * it. On one clock nothing is ever late, and the margin only leaves room to switch to a longer
 * filter. */
REALTIME static double margin_s(const struct latency_needs *needs)
{
    double direct_s = clamp(0.5e-3 + needs->source_period_s / 2, 1.5e-3, 25e-3);
    if (needs->one_clock)
        return 1.5e-3;
    if (!needs->behind_clients)
        return direct_s;
    return fmax(direct_s, needs->source_period_s + (needs->source_on_grid ? USB_FRAME_S : 0.5e-3));
}

/* Returns the latency that `auto` starts with. */
REALTIME static double start_s(const struct latency_needs *needs)
{
    return round_up(bare_s(needs) + margin_s(needs));
}

REALTIME double latency_choose(struct latency_memory *memory, const struct latency_needs *needs,
                               double fixed_s)
{
    if (fixed_s > latency_min_s(needs->sink_period_s, needs->filter_s) - 1e-9) {
        atomic_store_explicit(&memory->last_fixed_s, fixed_s, memory_order_relaxed);
        return fixed_s;
    }
    if (fixed_s > 0 && fixed_s != memory->last_fixed_s)
        return 0;
    /* A longer filter may take half of the margin before the latency has to move. */
    if (memory->source_period_s != needs->source_period_s ||
        memory->sink_period_s != needs->sink_period_s ||
        memory->auto_s < bare_s(needs) + margin_s(needs) / 2) {
        memory->auto_s = start_s(needs);
        memory->source_period_s = needs->source_period_s;
        memory->sink_period_s = needs->sink_period_s;
        memory->behind_clients = needs->behind_clients;
    }
    if (needs->behind_clients && !memory->behind_clients) {
        memory->auto_s = fmax(memory->auto_s, start_s(needs));
        memory->behind_clients = true;
    }
    return memory->auto_s;
}

REALTIME double latency_base_s(const struct latency_memory *memory,
                               const struct latency_needs *needs)
{
    return fmin(start_s(needs), memory->auto_s);
}

REALTIME void latency_reset_growth(struct latency_watch *watch, struct latency_memory *memory)
{
    memory->auto_s = 0;
    watch->last_s = 0;
}

REALTIME void latency_note_arrival(struct latency_watch *watch, double now_s, double late_s)
{
    watch->late_s[0] = fmax(watch->late_s[0], late_s);
    if (watch->windows && now_s - watch->window_s < WINDOW_S)
        return;
    memmove(watch->late_s + 1, watch->late_s, sizeof watch->late_s - sizeof(double));
    watch->late_s[0] = 0;
    watch->window_s = now_s;
    watch->windows += watch->windows < COUNT(watch->late_s);
}

/* Tells whether two whole windows have been seen. The first arrival only opens a window. */
REALTIME static bool has_history(const struct latency_watch *watch)
{
    return watch->windows > 2;
}

REALTIME bool latency_knows_source(const struct latency_watch *watch, double margin_s)
{
    return has_history(watch) || fmax(watch->late_s[0], watch->late_s[1]) < margin_s;
}

/* Returns the lateness that was reached in every finished window, and so is to be expected
 * again. */
REALTIME static double recurring_lateness_s(const struct latency_watch *watch)
{
    double min_s = has_history(watch) ? INFINITY : 0;
    for (size_t i = 1; i < watch->windows; i++)
        min_s = fmin(min_s, watch->late_s[i]);
    return min_s;
}

REALTIME void latency_note_lateness(struct latency_watch *watch, double lateness_s)
{
    watch->starved_s = fmax(watch->starved_s, lateness_s);
}

REALTIME void latency_note_loss(struct latency_watch *watch)
{
    watch->starved_s = 0;
}

/* Raises the auto latency, if need be, to allow for audio that is this late, and a quarter more. */
REALTIME static void cover(struct latency_memory *memory, const struct latency_needs *needs,
                           double lateness_s)
{
    double wanted_s = round_up(bare_s(needs) + 1.25 * lateness_s + MIN_MARGIN_S);
    wanted_s = fmin(wanted_s, start_s(needs) + LATENCY_MAX_GROWTH_S);
    if (wanted_s <= memory->auto_s)
        return;
    memory->auto_s = wanted_s;
    memory->lateness_s = lateness_s;
    memory->growths++;
}

REALTIME void latency_review(struct latency_watch *watch, struct latency_memory *memory,
                             const struct latency_needs *needs, double now_s, bool caught_up)
{
    if (!needs->one_clock &&
        bare_s(needs) + recurring_lateness_s(watch) + MIN_MARGIN_S > memory->auto_s)
        cover(memory, needs, recurring_lateness_s(watch));
    if (!caught_up || watch->starved_s == 0)
        return;
    /* Allow for at most twice the shorter of the two, since one long freeze is unlikely to
     * recur. */
    double less_s = fmin(watch->starved_s, watch->last_s),
           more_s = fmax(watch->starved_s, watch->last_s);
    if (less_s > 0 && now_s - watch->last_at_s < FORGET_S)
        cover(memory, needs, fmin(more_s, 2 * less_s));
    watch->last_s = watch->starved_s;
    watch->last_at_s = now_s;
    watch->starved_s = 0;
}
