#include "link/latency.h"

#include <math.h>

#define LEAST_MARGIN_S 0.2e-3
#define CONFIRM_S 0.25 /* by then the clock has told a loss from a late arrival */
#define UNDERRUNS_TO_GROW 3
#define FORGET_S 60

REALTIME static double round_up(double seconds)
{
    return ceil(seconds * 1e4 - 1e-6) / 1e4;
}

REALTIME static double bare_s(const struct latency_needs *needs)
{
    return needs->sink_period_s * (1 + 1e-6 * MAX_DRIFT_PPM) + needs->filter_s;
}

REALTIME double latency_least_s(const struct latency_needs *needs)
{
    return round_up(bare_s(needs) + LEAST_MARGIN_S);
}

/* A client may run anywhere in its server's cycle, and mostly does in the first half. On one
 * server nothing is ever late, and the margin only leaves room to switch to a longer filter. */
REALTIME double latency_margin_s(const struct latency_needs *needs)
{
    return needs->one_clock ? 1.5e-3 : clamp(0.5e-3 + needs->source_period_s / 2, 1.5e-3, 25e-3);
}

REALTIME static double start_s(const struct latency_needs *needs)
{
    return round_up(bare_s(needs) + latency_margin_s(needs));
}

REALTIME double latency_choose(struct latency_memory *memory, const struct latency_needs *needs,
                               double fixed_s)
{
    if (fixed_s > latency_least_s(needs) - 1e-9) {
        atomic_store_explicit(&memory->held_s, fixed_s, memory_order_relaxed);
        return fixed_s;
    }
    if (fixed_s > 0 && fixed_s != memory->held_s)
        return 0;
    /* A longer filter may take half of the margin before the latency has to move. */
    if (memory->source_period_s != needs->source_period_s ||
        memory->sink_period_s != needs->sink_period_s ||
        memory->auto_s < bare_s(needs) + latency_margin_s(needs) / 2) {
        memory->auto_s = start_s(needs);
        memory->source_period_s = needs->source_period_s;
        memory->sink_period_s = needs->sink_period_s;
    }
    return memory->auto_s;
}

REALTIME void latency_note_lateness(struct latency_watch *watch, double now_s, double lateness_s)
{
    if (!watch->suspect) {
        watch->suspect = true;
        watch->suspect_lateness_s = 0;
        watch->suspect_at_s = now_s;
    }
    watch->suspect_lateness_s = fmax(watch->suspect_lateness_s, lateness_s);
}

REALTIME void latency_note_loss(struct latency_watch *watch)
{
    watch->suspect = false;
}

REALTIME void latency_review(struct latency_watch *watch, struct latency_memory *memory,
                             const struct latency_needs *needs, double now_s)
{
    if (!watch->suspect || now_s - watch->suspect_at_s < CONFIRM_S + watch->suspect_lateness_s)
        return;
    watch->suspect = false;
    if (now_s - watch->last_at_s > FORGET_S)
        *watch = (struct latency_watch){.suspect_lateness_s = watch->suspect_lateness_s};
    watch->last_at_s = now_s;
    watch->worst_s = fmax(watch->worst_s, watch->suspect_lateness_s);
    if (++watch->count < UNDERRUNS_TO_GROW)
        return;

    double wanted_s = round_up(bare_s(needs) + 1.25 * watch->worst_s);
    wanted_s = fmax(wanted_s, memory->auto_s + 1e-3);
    wanted_s = fmin(wanted_s, start_s(needs) + LATENCY_MOST_GROWTH_S);
    if (wanted_s > memory->auto_s) {
        memory->auto_s = wanted_s;
        memory->lateness_s = watch->worst_s;
        memory->growths++;
    }
    *watch = (struct latency_watch){0};
}
