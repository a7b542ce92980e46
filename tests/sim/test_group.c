/* Eight unlike links in a group, with random faults. Each delay is measured on the true timeline.
 * Arguments: the hours of each run, and the first and last seed. */
#include "design/plan.h"
#include "policy/groups.h"
#include "policy/growth.h"
#include "sim/sim.h"
#include "support/random.h"
#include "support/testing.h"

#define MEMBERS 8
#define FRAME_S (1 / 48000.0)
#define LOOK_S 0.01

static struct sim sims[MEMBERS];
static struct config config;
static struct model model = {.config = &config, .bridge_count = MEMBERS};
static struct bridge bridges[MEMBERS];
static struct end running_end = {.worker = WORKER_ALIVE, .status.state = END_RUNNING};
static double hours = 0.1;
static uint64_t first_seed = 1, last_seed;

static struct sim_card draw_card(uint64_t *seed)
{
    static const uint32_t rates_hz[] = {44100, 48000, 48000, 96000};
    struct sim_card card = {
        .rate_hz = rates_hz[random_below(seed, COUNT(rates_hz))],
        .ppm = random_between(seed, -150, 150),
        .ramp_ppm_per_s = random_between(seed, -1e-4, 1e-4),
        .external_latency_s = random_between(seed, 0, 0.03),
        .faults = UINT32_MAX,
        .first_fault_s = random_between(seed, 30, 300),
        .fault_every_s = random_between(seed, 100, 1000),
    };
    card.period_frames = (card.rate_hz > 48000 ? 256U : 128U) << random_below(seed, 4);
    if (random_below(seed, 3)) {
        card.lose_s = random_between(seed, 0, 1) * (random_below(seed, 2) ? 0.02 : 3);
        card.new_worker = random_below(seed, 2);
    } else {
        card.stall_s = random_between(seed, 0.001, 0.03);
    }
    return card;
}

static void start_all(uint64_t *seed)
{
    state_free(&model.state);
    for (size_t i = 0; i < MEMBERS; i++) {
        struct sim *sim = &sims[i];
        struct sim_setup setup = {.source = draw_card(seed), .dry = true};
        setup.sink = draw_card(seed);
        sim_start(sim, &setup, random_bits(seed));
        sim->settings.in_group = sim->settings.counts_source = sim->settings.counts_sink = true;
        link_set(sim->link, &sim->settings);
        bridges[i] = (struct bridge){
            .key = {(char)('a' + i)},
            .config = {.group = "g", .end = {{.kind = END_ALSA}, {.kind = END_ALSA}}},
            .sides = {{.end = &running_end}, {.end = &running_end}},
            .life = BRIDGE_LINKED};
        model.bridges[i] = &bridges[i];
    }
}

/* Does what the workers and the supervisor do. */
static void follow_needs(double now_s)
{
    for (size_t i = 0; i < MEMBERS; i++) {
        const struct link_report *report = &sims[i].report;
        bridges[i].sound_s = now_s;
        bridges[i].sides[FROM].link = (struct link_status){
            .id = 1, .device_latency_s = sims[i].source.card.external_latency_s};
        bridges[i].sides[TO].link = (struct link_status){
            .id = 1,
            .device_latency_s = sims[i].sink.card.external_latency_s,
            .total_s = report->total_s,
            .base_s = report->base_s,
            .growth_s = report->base_s > 0 ? fmax(report->latency.auto_s - report->base_s, 0)
                                           : bridges[i].growth.link_s};
    }
    growth_update(&model, now_s);
    groups_update(&model, now_s);
    for (size_t i = 0; i < MEMBERS; i++) {
        sims[i].settings.total_s = bridges[i].total_s;
        link_set(sims[i].link, &sims[i].settings);
    }
}

static void switch_one(uint64_t *seed)
{
    struct sim *sim = &sims[random_below(seed, MEMBERS)];
    sim->settings.design = presets[random_below(seed, COUNT(presets))].design;
    sim->settings.serial++;
}

/* NaN unless all are locked, and none is in a fade. */
static double apart_s(void)
{
    double low_s = INFINITY, high_s = 0;
    for (const struct sim *sim = sims; sim < sims + MEMBERS; sim++) {
        const struct sim_end *from = &sim->source;
        double total_s = sim->delay_s - from->card.period_frames * from->frame_s +
                         from->card.external_latency_s + sim->sink.card.external_latency_s;
        if (sim->report.state != LINK_LOCKED || !group_is_met(&bridges[sim - sims]) ||
            isnan(total_s))
            return NAN;
        low_s = fmin(low_s, total_s);
        high_s = fmax(high_s, total_s);
    }
    return high_s - low_s;
}

static void run_seed(uint64_t number, double *worst_s, double *min_locked)
{
    uint64_t seed = number, looks = (uint64_t)(hours * 3600 / LOOK_S), locked = 0;
    start_all(&seed);
    for (uint64_t look = 0; look < looks; look++) {
        double now_s = (double)look * LOOK_S;
        for (struct sim *sim = sims; sim < sims + MEMBERS; sim++)
            while (sim_next_s(sim) < now_s)
                sim_step(sim);
        if (random_between(&seed, 0, 300) < LOOK_S)
            switch_one(&seed);
        follow_needs(now_s);
        double apart = apart_s();
        if (apart > FRAME_S)
            fail_msg("seed %u: %.1f us apart at %.2f s", (unsigned)number, 1e6 * apart, now_s);
        locked += apart >= 0;
        *worst_s = fmax(*worst_s, apart);
    }
    *min_locked = fmin(*min_locked, (double)locked / (double)looks);
    for (struct sim *sim = sims; sim < sims + MEMBERS; sim++)
        sim_stop(sim);
}

TEST(members_are_within_a_frame_whenever_all_are_locked)
{
    double worst_s = 0, min_locked = 1;
    for (uint64_t seed = first_seed; seed <= last_seed; seed++)
        run_seed(seed, &worst_s, &min_locked);
    print_message("at most %.1f us apart; all locked for %.0f%% of a run, or more\n", 1e6 * worst_s,
                  100 * min_locked);
    assert_at_least(min_locked, 0.65);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(members_are_within_a_frame_whenever_all_are_locked),
    };
    last_seed = seed_count(12);
    if (argc == 4) {
        hours = strtod(argv[1], NULL);
        first_seed = strtoull(argv[2], NULL, 10);
        last_seed = strtoull(argv[3], NULL, 10);
    }
    return cmocka_run_group_tests(tests, NULL, NULL);
}
