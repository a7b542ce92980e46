#include "sim/sim.h"

#include <math.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "link/state.h"
#include "sim/analyser.h"
#include "sim/cards.h"
#include "support/random.h"

#define YEAR_NS (INT64_C(1000000000) * 86400 * 365)
#define NEAR_WRAP (UINT32_MAX - 500000)

bool sim_in_audio_path;

static float samples[SIM_CHANNELS][MAX_PERIOD_FRAMES];
static float *const block[] = {samples[0], samples[1], samples[2], samples[3]};

static struct cycle cycle_of(const struct sim *sim, const struct sim_end *e)
{
    int64_t time_ns = llround(e->dated_s * 1e9) + (sim->setup.old ? YEAR_NS : 0);
    uint32_t tick = e->tick + (sim->setup.old ? NEAR_WRAP : 0);
    return (struct cycle){
        .time_ns = time_ns,
        .rate_hz = e->card.rate_hz,
        .frames = e->card.period_frames,
        .tick = tick,
        .broken = e->broken,
        .shifted = e->shifted,
        .rough = e->rough,
        .behind_clients = e->card.load > 0,
        .waited_s = (float)(e->wake_s - e->dated_s),
        .grain_s = e->card.pointer_every ? 1.0F / (float)e->card.rate_hz : 0,
    };
}

static void start_sink(struct sim *sim)
{
    link_free(sim->link);
    sim->link = link_new(sim->ring, &sim->report, sim->setup.one_clock || sim->setup.one_server,
                         &sim->settings);
    if (!sim->link)
        abort();
    if (sim->setup.old)
        sim->link->audio.timing.sink_frame = NEAR_WRAP;
}

static void start(struct sim *sim, const struct sim_setup *setup, uint64_t seed)
{
    *sim = (struct sim){.setup = *setup};
    sim->setup.seconds = setup->seconds > 0 ? setup->seconds : 60;
    sim->setup.settle_s = setup->settle_s > 0 ? setup->settle_s : 20;
    sim->setup.tone_hz = setup->tone_hz > 0 ? setup->tone_hz : 997;
    sim->settings =
        (struct link_settings){presets[VERNIER_STANDARD].design, 1, setup->latency_s, 0};
    double phase = random_between(&seed, 0, 1);
    sim_end_start(&sim->source, &setup->source, random_bits(&seed), phase);
    phase = setup->one_clock ? phase : random_between(&seed, 0, 1);
    sim_end_start(&sim->sink, &setup->sink, random_bits(&seed), phase);

    if (!setup->one_clock)
        sim->sink.tick = (uint32_t)random_bits(&seed);

    void *memory = mmap(NULL, ring_bytes(SIM_CHANNELS), PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED)
        abort();
    struct ring *ring = sim->ring = ring_init(memory, SIM_CHANNELS);
    if (setup->old) {
        ring->head = ring->tail = NEAR_WRAP;
        ring->readings_written = ring->readings_read = UINT32_MAX - 1000;
        ring->run = UINT32_MAX - 1;
    }
    if (setup->remembered_ppm != 0) {
        sim->report.source.learnt_slope = 1 / (1 + 1e-6 * setup->remembered_ppm) - 1;
        sim->report.source.learnt_at_hz = sim->source.card.rate_hz;
        sim->report.sink.learnt_at_hz = sim->sink.card.rate_hz;
        sim->report.source.learnt_long_ago = sim->report.sink.learnt_long_ago = true;
    }
    start_sink(sim);
}

static void push(struct sim *sim)
{
    struct sim_end *e = &sim->source;
    struct cycle cycle = cycle_of(sim, e);
    double frame_s = e->frame_s;
    signal_make(block, cycle.frames, e->true_s - cycle.frames * frame_s, frame_s,
                sim->setup.tone_hz);
    sim_in_audio_path = true;
    ring_push(sim->ring, (const float *const *)block, &cycle);
    sim_in_audio_path = false;
    sim_end_advance(e);
}

void sim_run(struct sim *sim, const struct sim_setup *setup, uint64_t seed)
{
    struct analyser analyser;
    start(sim, setup, seed);
    analyser_start(&analyser, &sim->result);
    for (bool after_gap = false; sim->now_s < sim->setup.seconds;) {
        sim->now_s = fmin(sim->source.wake_s, sim->sink.wake_s);
        if (sim->setup.one_clock) /* one driver wakes both */
            sim->source.dated_s = sim->source.true_s, sim->sink.dated_s = sim->sink.true_s;
        if (sim->source.wake_s <= sim->sink.wake_s) {
            push(sim);
            continue;
        }
        struct cycle cycle = cycle_of(sim, &sim->sink);
        sim_in_audio_path = true;
        link_pull(sim->link, block, &cycle);
        sim_in_audio_path = false;
        analyser_add(&analyser, sim, block, after_gap && !sim->sink.card.unnoticed);
        link_service(sim->link);
        if (setup->visit)
            setup->visit(sim, setup->context);
        after_gap = sim_end_advance(&sim->sink);
        if (after_gap && sim->sink.card.new_worker)
            start_sink(sim);
    }
    link_free(sim->link);
    munmap(sim->ring, ring_bytes(SIM_CHANNELS));
}
