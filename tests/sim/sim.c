#include "sim/sim.h"

#include <math.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "link/internal.h"
#include "sim/cards.h"
#include "support/random.h"

#define YEAR_NS (INT64_C(1000000000) * 86400 * 365)
#define NEAR_WRAP (UINT32_MAX - 500000)

bool sim_in_audio_path;

static float samples[SIM_CHANNELS][MAX_PERIOD_FRAMES];
static float *const block[] = {samples[0], samples[1], samples[2], samples[3]};

static struct cycle cycle_of(const struct sim *sim, struct sim_end *e)
{
    int64_t boot_ns = sim->setup.old ? YEAR_NS : 0;
    struct cycle cycle = {
        .woke_ns = boot_ns + llround(e->wake_s * 1e9),
        .timestamp_ns = boot_ns + llround(e->timestamp_s * 1e9),
        .clock_id = e->clock_id,
        .frame_pos = e->frame_pos + (sim->setup.old ? NEAR_WRAP : 0),
        .rate_hz = e->card.rate_hz,
        .frames = e->frames,
        .longest_frames = e->card.period_frames,
        .discontinuity = e->discontinuity,
        .clock_jumped = e->discontinuity && !sim->setup.one_clock,
        .by_pointer = e->card.by_pointer || e->card.pointer_every,
        .behind_clients = e->card.load > 0,
        .resolution_s = e->card.pointer_every ? 1.0F / (float)e->card.rate_hz : 0,
        .external_latency_s = (float)e->card.external_latency_s,
    };
    cycle.no_timestamp =
        e->no_timestamp || !shared_clock_wants_timestamp(&e->shared_clock, cycle.woke_ns);
    sim_in_audio_path = true;
    shared_clock_update(&e->shared_clock, &cycle);
    return cycle;
}

void sim_restart_sink(struct sim *sim)
{
    struct shared_clock *shared_clock = &sim->sink.shared_clock;
    link_free(sim->link);
    sim->link = link_new(sim->ring, &sim->report, &sim->settings);
    if (!sim->link)
        abort();
    *shared_clock = (struct shared_clock){shared_clock->records, shared_clock->own,
                                          .count = shared_clock->count};
}

static void start_ends(struct sim *sim, uint64_t seed)
{
    const struct sim_setup *setup = &sim->setup;
    double phase = random_between(&seed, 0, 1);
    sim_end_start(&sim->source, &setup->source, random_bits(&seed), phase);
    phase = setup->one_clock ? phase : random_between(&seed, 0, 1);
    sim_end_start(&sim->sink, &setup->sink, random_bits(&seed), phase);
    sim->sink.frame_pos = setup->one_clock ? sim->source.frame_pos : (uint32_t)random_bits(&seed);
    sim->source.clock_id = 1;
    sim->sink.clock_id = setup->one_clock ? 1 : 2;
    sim->source.shared_clock = (struct shared_clock){sim->clocks, &sim->clocks[0], .count = 2};
    sim->sink.shared_clock = (struct shared_clock){sim->clocks, &sim->clocks[1], .count = 2};
    if (setup->remembered_ppm != 0) {
        sim->source.shared_clock.stored_drift = 1e-6 * setup->remembered_ppm;
        sim->source.shared_clock.stored_rate_hz = sim->source.card.rate_hz;
    }
}

void sim_start(struct sim *sim, const struct sim_setup *setup, uint64_t seed)
{
    *sim = (struct sim){.setup = *setup};
    sim->setup.seconds = setup->seconds > 0 ? setup->seconds : 60;
    sim->setup.settle_s = setup->settle_s > 0 ? setup->settle_s : 20;
    sim->setup.tone_hz = setup->tone_hz > 0 ? setup->tone_hz : 997;
    sim->settings =
        (struct link_settings){presets[VERNIER_STANDARD].design, 1, .latency_s = setup->latency_s};
    start_ends(sim, seed);

    unsigned channels = setup->dry ? 0 : SIM_CHANNELS;
    void *memory = mmap(NULL, ring_bytes(channels), PROT_READ | PROT_WRITE,
                        MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (memory == MAP_FAILED)
        abort();
    struct ring *ring = sim->ring = ring_init(memory, channels);
    if (setup->old) {
        ring->head = ring->tail = NEAR_WRAP;
        ring->cycles_written = ring->cycles_read = UINT32_MAX - 1000;
        ring->run = UINT32_MAX - 1;
    }
    sim_restart_sink(sim);
    analyser_start(&sim->analyser, &sim->result, sim->setup.tone_hz, sim->setup.settle_s);
}

void sim_stop(struct sim *sim)
{
    link_free(sim->link);
    munmap(sim->ring, ring_bytes(sim->ring->channels));
}

static void push(struct sim *sim)
{
    struct sim_end *e = &sim->source;
    double first_s = e->true_s - e->card.period_frames * e->frame_s;
    sim->blocks[sim->block_count++ % SIM_BLOCKS] =
        (struct sim_block){sim->ring->head, first_s, e->frame_s};
    if (!sim->setup.dry)
        signal_make(block, e->frames, first_s, e->frame_s, sim->setup.tone_hz);
    struct cycle cycle = cycle_of(sim, e);
    ring_push(sim->ring, (const float *const *)block, &cycle);
    sim_in_audio_path = false;
    sim_end_advance(e);
}

/* `before` is the voice as it was before the last block. */
static double dry_delay_s(const struct sim *sim, const struct voice *before, bool was_fading)
{
    const struct renderer *p = &sim->link->audio.renderer;
    if (!before->engine || !p->voice.engine || was_fading || renderer_is_fading(p))
        return NAN;
    const struct sim_block *b = NULL;
    for (size_t i = sim->block_count; !b || (b->start > before->frame && i);)
        b = &sim->blocks[--i % SIM_BLOCKS];
    double frames = (double)(before->frame - b->start) + (double)before->fraction / FIXED_ONE;
    return sim->sink.true_s - (b->first_s + frames * b->frame_s);
}

static void pull(struct sim *sim)
{
    const struct sim_end *source = &sim->source, *sink = &sim->sink;
    struct voice before = sim->link->audio.renderer.voice;
    bool was_fading = renderer_is_fading(&sim->link->audio.renderer);
    struct cycle cycle = cycle_of(sim, &sim->sink);
    link_pull(sim->link, block, &cycle);
    sim_in_audio_path = false;
    sim->delay_s = sim->setup.dry ? dry_delay_s(sim, &before, was_fading)
                                  : signal_delay_s(block, sink->true_s, sim->setup.tone_hz);
    double drift =
        sink->frame_s * sink->card.rate_hz / (source->frame_s * source->card.rate_hz) - 1;
    struct analysed analysed = {
        .samples = sim->setup.dry ? NULL : block,
        .frames = cycle.frames,
        .rate_hz = cycle.rate_hz,
        .time_s = sink->true_s,
        .frame_s = sink->frame_s,
        .delay_s = sim->delay_s,
        .claimed_s = sim->report.latency_s + source->card.period_frames * source->frame_s,
        .drift_error = sim->report.state == LINK_LOCKED ? sim->report.drift - drift : NAN,
        .after_gap = sim->after_gap && !sink->card.unnoticed,
        .is_exact = source->card.jitter == JITTER_NONE && sink->card.jitter == JITTER_NONE,
    };
    analyser_add(&sim->analyser, &analysed);
}

double sim_next_s(const struct sim *sim)
{
    return sim->source.wake_s < sim->sink.wake_s ? sim->source.wake_s : sim->sink.wake_s;
}

void sim_step(struct sim *sim)
{
    sim->now_s = sim_next_s(sim);
    if (sim->source.wake_s <= sim->sink.wake_s) {
        push(sim);
        return;
    }
    pull(sim);
    if (sim->report.state < LINK_LOCKING || sim->link->applied_serial != sim->settings.serial)
        link_service(sim->link);
    if (sim->setup.visit)
        sim->setup.visit(sim, sim->setup.context);
    sim->after_gap = sim_end_advance(&sim->sink);
    if (sim->after_gap && sim->sink.card.new_worker)
        sim_restart_sink(sim);
}

void sim_run(struct sim *sim, const struct sim_setup *setup, uint64_t seed)
{
    sim_start(sim, setup, seed);
    while (sim->now_s < sim->setup.seconds)
        sim_step(sim);
    sim_stop(sim);
}
