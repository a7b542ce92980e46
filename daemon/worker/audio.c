#include "worker/audio.h"

#include <sys/eventfd.h>

#include "common/now.h"

#define TIMED_SHARE 0.1 /* of the cycles, since reading the clock is a fair part of one */

REALTIME static void ring_on_change(struct audio *a, const struct cycle *cycle)
{
    const struct link_report *link = &a->job->memory->link;
    double release_s = a->job->config->end[TO].release_after_s;
    bool is_silent = !a->link && release_s > 0 &&
                     1e-9 * (double)cycle->woke_ns - a->report->meter.sound_s > release_s / 2;
    double facts[] = {is_silent,
                      cycle->rate_hz,
                      cycle->frames,
                      a->link ? a->job->ring->rate_hz : 0,
                      a->link ? link->state : 0,
                      a->link ? link->latency_s : 0,
                      a->link ? link->needed_total_s : 0};
    uint32_t digest = numbers_hash(facts, COUNT(facts));
    if (digest == a->digest)
        return;
    a->digest = digest;
    host_wake(&a->host);
}

REALTIME static void process(struct endpoint_host *host, float *const *buffers,
                             const struct cycle *claimed)
{
    struct audio *a = (struct audio *)host;
    struct worker_report *report = a->report;
    struct cycle cycle = *claimed;
    bool is_timed = (a->turn = golden_ratio_next(a->turn)) < TIMED_SHARE;
    int64_t began_ns = is_timed ? now_ns() : 0;
    cycle.clock_id = cycle.clock_id ? cycle.clock_id : a->job->clock_id;
    cycle.external_latency_s = (float)report->endpoint.external_latency_s[1];
    shared_clock_update(&a->shared_clock, &cycle);
    clock_report_cycle(&report->clock, &cycle);
    trace_add(&report->trace, &cycle);
    if (a->link)
        link_pull(a->link, buffers, &cycle);
    else
        ring_push(a->job->ring, (const float *const *)buffers, &cycle);
    if (a->has_new_gain) {
        a->has_new_gain = false;
        meter_forget_clipping(&a->meter, &report->meter);
    }
    meter_add(&a->meter, &report->meter, buffers, host->channels, &cycle);

    /* A mean over about a second. */
    double period_s = (double)cycle.frames / cycle.rate_hz;
    if (is_timed)
        a->load += ((double)(now_ns() - began_ns) * 1e-9 / period_s - a->load) *
                   fmin(period_s / TIMED_SHARE, 1);
    atomic_store_explicit(&report->cycles, report->cycles + 1, memory_order_relaxed);
    atomic_store_explicit(&report->load, a->load, memory_order_relaxed);
    atomic_store_explicit(&report->rate_hz, claimed->rate_hz, memory_order_relaxed);
    atomic_store_explicit(&report->period_frames, cycle.frames, memory_order_relaxed);
    ring_on_change(a, &cycle);
}

REALTIME static void finish(struct endpoint_host *host)
{
    ring_end(((struct audio *)host)->job->ring);
}

bool audio_init(struct audio *a, const struct worker_job *job)
{
    struct bridge_memory *memory = job->memory;
    bool is_sink = job->side == TO && job->ring;
    *a = (struct audio){
        .host = {.bridge = job->config,
                 .config = &job->config->end[job->side],
                 .side = job->side,
                 .channels = job->ring ? job->ring->channels : 0,
                 .report = &memory->worker[job->side].endpoint,
                 .peer = &memory->worker[other_side(job->side)].endpoint,
                 .bridge_latency_s = &memory->link.latency_s,
                 .shared_clock = &a->shared_clock,
                 .is_held = job->orders.is_held,
                 .wake_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC),
                 .descriptor = -1,
                 .process = process,
                 .finish = finish},
        .job = job,
        .report = &memory->worker[job->side],
        .link = is_sink ? link_new(job->ring, &memory->link, &job->orders.link) : NULL,
        .shared_clock = {job->clocks, job->clocks ? &job->clocks[job->own_clock] : NULL,
                         .count = CLOCK_RECORDS},
    };
    return a->host.wake_fd >= 0 && (a->link || !is_sink);
}
