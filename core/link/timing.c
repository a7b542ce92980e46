#include "link/timing.h"

#include <math.h>

#define SOURCE_GONE_S 0.5

#define SAME_CYCLE_S 200e-6 /* a rough time is good to a frame, which at 8 kHz is 125 us */
#define MOST_UNSHARED 8

void timing_init(struct timing *t, struct ring *ring, struct link_report *report, bool one_server)
{
    *t = (struct timing){.ring = ring, .report = report, .one_server = one_server};
    t->heard_s = -INFINITY;
}

REALTIME static double seconds_of(const struct timing *t, int64_t time_ns)
{
    return (double)(time_ns - t->epoch_ns) * 1e-9;
}

REALTIME static void restart(struct clock *clock, uint32_t rate_hz,
                             const struct link_clock_report *memory)
{
    if (clock->rate_hz == rate_hz) {
        clock_restart(clock);
        return;
    }
    clock_init(clock, rate_hz);
    if (memory->learnt_at_hz == rate_hz)
        clock_recall(clock, memory->learnt_slope, memory->learnt_long_ago);
}

/* Times of another grain come from another source, with a phase of its own. */
REALTIME static void read_clock(struct timing *t, struct clock *clock, const struct cycle *cycle,
                                int64_t frame)
{
    if (clock->readings && (cycle->shifted || cycle->grain_s != clock->grain_s)) {
        clock_restart(clock);
        t->shifts++;
    }
    if (cycle->shifted)
        t->shared.end = 0;
    clock->grain_s = cycle->grain_s;
    if (!cycle->rough)
        clock_add(clock, frame, seconds_of(t, cycle->time_ns));
}

REALTIME bool timing_follow_sink(struct timing *t, const struct cycle *cycle)
{
    if (!t->started) {
        /* Whatever waits in the ring is stale. */
        t->started = true;
        t->epoch_ns = cycle->time_ns;
        t->ring->readings_read = t->ring->readings_written;
        t->ring->tail = t->ring->head;
    }
    bool broken =
        cycle->broken || cycle->rate_hz != t->cycle.rate_hz || cycle->frames != t->cycle.frames;
    if (broken)
        restart(&t->sink, cycle->rate_hz, &t->report->sink);
    t->sink_frame += t->cycle.frames;
    t->before = t->cycle;
    t->cycle = *cycle;
    t->now_s = seconds_of(t, cycle->time_ns);
    read_clock(t, &t->sink, cycle, t->sink_frame);
    return broken;
}

REALTIME static bool is_same_cycle(const struct cycle *a, const struct cycle *b)
{
    return a->tick == b->tick && a->rate_hz == b->rate_hz &&
           fabs((double)(a->time_ns - b->time_ns)) < 1e9 * SAME_CYCLE_S;
}

REALTIME static void take_reading(struct timing *t, const struct ring_reading *reading)
{
    const struct cycle *cycle = &reading->cycle;
    t->heard = *cycle;
    t->heard_s = seconds_of(t, cycle->time_ns);
    read_clock(t, &t->source, cycle, reading->end);
    t->waited_s = fmax(t->waited_s, cycle->waited_s);
    t->last_late_s = t->heard_s + cycle->waited_s - clock_time_of(&t->source, reading->end);
    t->latest_s = fmax(t->latest_s, t->last_late_s);

    if (t->one_server && (is_same_cycle(cycle, &t->cycle) || is_same_cycle(cycle, &t->before))) {
        t->shared = *reading;
        t->one_clock = true;
        t->unshared = 0;
    } else if (++t->unshared >= MOST_UNSHARED) {
        t->one_clock = false;
    }
}

/* The source writes a new run's details, then its number, then its frames. So they are read in the
 * opposite order, and a new run's frames are never taken for the old one's. */
REALTIME bool timing_follow_source(struct timing *t)
{
    t->head = t->ring->head;
    uint32_t run = t->ring->run;
    bool broken = run != t->run;
    if (broken) {
        t->run = run;
        t->run_start = t->ring->run_start;
        t->source_rate_hz = t->ring->rate_hz;
        t->source_period_frames = t->ring->period_frames;
        t->shared.end = 0;
        restart(&t->source, t->source_rate_hz, &t->report->source);
    }
    t->waited_s = t->latest_s = t->last_late_s = -INFINITY;
    for (struct ring_reading reading; ring_take_reading(t->ring, run, &reading);)
        if (reading.run == run)
            take_reading(t, &reading);
    return broken;
}

REALTIME bool timing_has_source(const struct timing *t)
{
    if (!t->source_rate_hz)
        return false;
    double periods_s = (double)t->source_period_frames / t->source_rate_hz +
                       (double)t->cycle.frames / t->cycle.rate_hz;
    return t->now_s - t->heard_s < SOURCE_GONE_S + 2 * periods_s;
}

REALTIME bool timing_is_ready(const struct timing *t)
{
    if (t->one_clock)
        return t->shared.end && t->source_rate_hz == t->cycle.rate_hz;
    return clock_is_ready(&t->source) && clock_is_ready(&t->sink);
}

REALTIME double timing_drift(const struct timing *t)
{
    return t->one_clock ? 0 : (1 + t->sink.line.slope) / (1 + t->source.line.slope) - 1;
}

REALTIME double timing_drift_sigma(const struct timing *t)
{
    return t->one_clock ? 0 : sqrt(t->source.slope_variance + t->sink.slope_variance);
}

REALTIME double timing_due_frame(const struct timing *t, double latency_s)
{
    if (t->one_clock) {
        int64_t arriving = t->shared.end + (int32_t)(t->cycle.tick - t->shared.cycle.tick);
        return (double)(arriving - t->source_period_frames) - round(latency_s * t->source_rate_hz);
    }
    double arrived_s = clock_time_of(&t->sink, t->sink_frame) - latency_s;
    return clock_frame_at(&t->source, arrived_s) - t->source_period_frames;
}

REALTIME static void report_clock(struct link_clock_report *report, const struct clock *clock,
                                  bool learnt)
{
    double slope = clock->line.slope;
    atomic_store_explicit(&report->measured_hz, clock->rate_hz / (1 + slope), memory_order_relaxed);
    atomic_store_explicit(&report->jitter_s, clock->jitter_s, memory_order_relaxed);
    atomic_store_explicit(&report->sigma, sqrt(clock->slope_variance), memory_order_relaxed);
    if (learnt) {
        atomic_store_explicit(&report->learnt_slope, slope, memory_order_relaxed);
        atomic_store_explicit(&report->learnt_long_ago, false, memory_order_relaxed);
        atomic_store_explicit(&report->learnt_at_hz, (uint32_t)clock->rate_hz,
                              memory_order_release);
    }
}

REALTIME void timing_report(const struct timing *t, bool learnt)
{
    atomic_store_explicit(&t->report->one_clock, t->one_clock, memory_order_relaxed);
    report_clock(&t->report->source, &t->source, learnt && !t->one_clock);
    report_clock(&t->report->sink, &t->sink, learnt && !t->one_clock);
}
