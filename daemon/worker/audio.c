#include "worker/audio.h"

#include <stdlib.h>
#include <sys/eventfd.h>

#include "backend/realtime.h"
#include "common/now.h"

/* Only this share of the cycles is timed for the load, since reading the clock is a fair part of a
 * cycle. */
#define TIMED_SHARE 0.1

#define PUBLISH(field, value) atomic_store_explicit(&(field), value, memory_order_relaxed)

/* Publishes the cycle's format and its clock estimate. Returns whether the format is new. */
REALTIME static bool publish_clock(struct audio *a, const struct cycle *cycle)
{
    bool is_new = a->rate_hz != cycle->rate_hz || a->period_frames != cycle->frames;
    PUBLISH(a->stack_frame, (uintptr_t)__builtin_frame_address(0));
    PUBLISH(a->drift, cycle->due.drift);
    PUBLISH(a->rate_error, cycle->due.rate_error);
    PUBLISH(a->rate_hz, cycle->rate_hz);
    PUBLISH(a->period_frames, cycle->frames);
    PUBLISH(a->memory->jitter_s, cycle->due.jitter_s);
    return is_new;
}

/* If the end claims a false rate, this gives the cycle the true one, and its drift against that. */
REALTIME static void correct_rate(const struct audio *a, struct cycle *cycle)
{
    if (cycle->rate_hz != a->false_hz)
        return;
    uint32_t true_hz = a->true_hz;
    cycle->due.drift = (1 + cycle->due.drift) * cycle->rate_hz / true_hz - 1;
    cycle->rate_hz = true_hz;
}

REALTIME static size_t collect_links(const struct audio *a, struct mixer_link **links)
{
    size_t count = 0;
    for (size_t i = 0; i < a->link_span; i++) {
        links[count] = a->links[i];
        count += links[count] != NULL;
    }
    return count;
}

REALTIME static void process(struct backend_host *host, float *const *buffers, unsigned channels,
                             const struct cycle *claimed)
{
    struct audio *a = (struct audio *)host;
    struct cycle cycle = *claimed;
    a->half_cycles++;
    a->dither = golden_ratio_next(a->dither);
    int64_t began_ns = a->dither < TIMED_SHARE ? now_ns() : 0;

    if (!cycle.clock_id)
        cycle.clock_id = a->clock_id;
    shared_clock_update(&a->shared_clock, &cycle);
    bool needs_look = publish_clock(a, &cycle);
    correct_rate(a, &cycle);
    trace_add(&a->memory->trace, &cycle);

    struct mixer_link *links[MAX_WORKER_LINKS];
    struct mixer_cycle mix = {.buffers = buffers,
                              .channels = channels,
                              .links = links,
                              .link_count = host->awaits_period ? 0 : collect_links(a, links),
                              .cycle = &cycle,
                              .scratch = a->scratch};
    needs_look |= host->side == FROM ? mixer_fan_out(&mix) : mixer_mix(&mix);

    if (began_ns) {
        double period_s = (double)cycle.frames / cycle.rate_hz;
        double share = 1e-9 * (double)(now_ns() - began_ns) / period_s;
        a->load += (share - a->load) * fmin(period_s / TIMED_SHARE, 1);
        PUBLISH(a->memory->load, a->load);
    }
    PUBLISH(a->memory->cycles, a->memory->cycles + 1);
    atomic_store_explicit(&a->half_cycles, a->half_cycles + 1, memory_order_release);
    if (needs_look)
        host_wake(host);
}

REALTIME static void finish(struct backend_host *host)
{
    struct audio *a = (struct audio *)host;
    struct mixer_link *links[MAX_WORKER_LINKS];
    a->half_cycles++;
    for (size_t i = collect_links(a, links); i-- > 0;)
        ring_end(link_memory_ring(links[i]->memory));
    a->half_cycles++;
}

bool audio_init(struct audio *a, const struct end_spec *spec, struct end_memory *memory,
                struct clock_record *clocks, size_t own_clock)
{
    *a = (struct audio){
        .host = {.spec = spec,
                 .config = &spec->config,
                 .side = spec->side,
                 .shared_clock = &a->shared_clock,
                 .wake_fd = eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC),
                 .descriptor = -1,
                 .process = process,
                 .finish = finish},
        .memory = memory,
        .shared_clock = {.records = clocks, .own = &clocks[own_clock], .count = MAX_ENDS},
        .scratch = calloc((size_t)(spec->side == TO ? MAX_CHANNELS : 1) * MAX_PERIOD_FRAMES,
                          sizeof(float)),
    };
    realtime_prefault(memory, sizeof *memory);
    realtime_prefault(clocks, MAX_ENDS * sizeof *clocks);
    return a->host.wake_fd >= 0 && a->scratch;
}
