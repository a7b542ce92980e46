#include "link/timing.h"

#include <math.h>

/* A source that has been silent for this long, beyond a few periods, has stopped. */
#define SOURCE_GONE_S 0.5

REALTIME static double seconds_between(int64_t from_ns, int64_t to_ns)
{
    return 1e-9 * (double)(to_ns - from_ns);
}

REALTIME static enum timing_event event_between(const struct cycle *last, const struct cycle *next)
{
    if (next->discontinuity || next->rate_hz != last->rate_hz)
        return TIMING_DISCONTINUITY;
    if (next->clock_id != last->clock_id)
        return TIMING_NEW_CLOCK;
    return next->due.epoch != last->due.epoch ? TIMING_STEP : TIMING_NONE;
}

REALTIME enum timing_event timing_follow_sink(struct timing *t, const struct cycle *cycle)
{
    if (!t->sink.rate_hz) { /* on the first cycle, whatever waits in the ring is stale */
        t->origin_ns = cycle->woke_ns;
        t->ring->cycles_read = t->ring->cycles_written;
        t->ring->tail = t->ring->head;
    }
    enum timing_event event = event_between(&t->sink, cycle);
    t->sink = *cycle;
    t->now_s = seconds_between(t->origin_ns, cycle->woke_ns);
    return event;
}

/* Returns how long after its due time a cycle ran; negative if it ran early. */
REALTIME static double lateness_s(const struct cycle *cycle)
{
    return cycle->due.ready ? seconds_between(cycle->due.time_ns, cycle->woke_ns) : 0;
}

/* The source writes a new run's details, then its number, then its frames. This reads them in
 * the opposite order, so that a new run's frames are never taken for the old run's. */
REALTIME enum timing_event timing_follow_source(struct timing *t)
{
    struct cycle last = t->source;
    t->head = t->ring->head;
    uint32_t run = t->ring->run;
    bool discontinuity = run != t->run;
    if (discontinuity) {
        t->run = run;
        t->run_start = t->ring->run_start;
        t->run_has_cycle = false;
        t->source.rate_hz = t->ring->rate_hz;
    }
    /* A sink whose period may grow can come to need its frames earlier by this much. */
    double spare_s = cycle_longest_s(&t->sink) - (double)t->sink.frames / t->sink.rate_hz;
    t->max_late_s = t->last_late_s = -INFINITY;
    for (struct ring_cycle reading; ring_take_cycle(t->ring, run, &reading);) {
        if (reading.run != run)
            continue;
        t->source = reading.cycle;
        t->source.discontinuity = false; /* the new run has already reported it */
        t->source_frame = reading.start;
        t->run_has_cycle = true;
        t->last_late_s = lateness_s(&t->source) - fmin(lateness_s(&t->sink) + spare_s, 0);
        t->max_late_s = fmax(t->max_late_s, t->last_late_s);
    }
    return discontinuity ? TIMING_DISCONTINUITY : event_between(&last, &t->source);
}

REALTIME bool timing_has_source(const struct timing *t)
{
    return t->source.frames &&
           seconds_between(t->source.woke_ns, t->sink.woke_ns) <
               SOURCE_GONE_S + 2 * (cycle_longest_s(&t->source) + cycle_longest_s(&t->sink));
}

REALTIME bool timing_is_one_clock(const struct timing *t)
{
    return t->source.clock_id == t->sink.clock_id && t->source.rate_hz == t->sink.rate_hz;
}

REALTIME bool timing_is_ready(const struct timing *t)
{
    return t->run_has_cycle &&
           (timing_is_one_clock(t) || (t->source.due.ready && t->sink.due.ready));
}

REALTIME double timing_drift(const struct timing *t)
{
    return timing_is_one_clock(t) ? 0 : (1 + t->source.due.drift) / (1 + t->sink.due.drift) - 1;
}

REALTIME double timing_rate_error(const struct timing *t)
{
    return timing_is_one_clock(t) ? 0 : fmaxf(t->source.due.rate_error, t->sink.due.rate_error);
}

REALTIME double timing_due_frame(const struct timing *t, double latency_s)
{
    double rate_hz = t->source.rate_hz, first = (double)t->source_frame;
    if (timing_is_one_clock(t))
        return first + (int32_t)(t->sink.frame_pos - t->source.frame_pos) - latency_s * rate_hz;
    double since_s = seconds_between(t->source.due.time_ns, t->sink.due.time_ns) - latency_s;
    return first + since_s * rate_hz * (1 + t->source.due.drift);
}
