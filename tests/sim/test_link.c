/* Latency, live changes and bad clocks, in virtual time. */
#include "design/analysis.h"
#include "design/plan.h"
#include "sim/sim.h"
#include "support/random.h"
#include "support/testing.h"

static struct sim sim;

static void apply(struct sim *s)
{
    s->settings.serial++;
    link_set(s->link, &s->settings);
}

static bool is_heard(struct sim *s)
{
    return link_service(s->link) == s->settings.serial;
}

struct switcher {
    struct vernier_design designs[128];
    size_t count;
    uint64_t seed;
};

static void switch_at_random(struct sim *s, void *context)
{
    struct switcher *w = context;
    if (s->now_s < s->setup.settle_s || !is_heard(s) || random_below(&w->seed, 2))
        return;
    if (s->settings.serial == 1000) {
        s->setup.seconds = s->now_s;
        return;
    }
    s->settings.design = w->designs[random_below(&w->seed, w->count)];
    s->settings.design.quality = (enum vernier_quality)random_below(&w->seed, COUNT(presets));
    apply(s);
}

TEST(a_thousand_switches_leave_no_error_above_minus_90_dbfs)
{
    struct switcher w = {0};
    for (size_t i = 0; interpolator_name(i); i++) {
        for (unsigned n = 2; n <= MAX_OVERSAMPLING; n *= 2) {
            const struct interpolator *p = interpolator_find(interpolator_name(i), n);
            if (p && analysis_snr_db(p, n) >= 100)
                w.designs[w.count++] = (struct vernier_design){p->name, n, VERNIER_STANDARD};
        }
    }
    struct sim_setup setup = {.source = {.ppm = 100, .jitter = JITTER_NONE},
                              .sink.jitter = JITTER_NONE,
                              .tone_hz = 10000,
                              .seconds = 100,
                              .visit = switch_at_random,
                              .context = &w};
    sim_run(&sim, &setup, 1);
    print_message("%zu designs; the worst error is %.1f dBFS\n", w.count, sim.result.residual_db);
    assert_int_equal(sim.settings.serial, 1000);
    assert_between(sim.result.residual_db, -140, -90);
    assert_int_equal(sim.report.state, LINK_LOCKED);
    assert_int_equal(sim.report.unlock_reason, UNLOCK_NONE);
}

static void change_at_5_s(struct sim *s, void *context)
{
    const struct link_settings *next = context;
    if (s->now_s > 5 && !s->settings.serial) {
        s->settings = *next;
        apply(s);
    }
}

static void run_with_change(struct sim_setup setup, struct link_settings next)
{
    setup.seconds = 12;
    setup.settle_s = 9;
    setup.visit = change_at_5_s;
    setup.context = &next;
    sim_run(&sim, &setup, 1);
    assert_int_equal(sim.result.clicks, 0);
    assert_int_equal(sim.report.underruns, 0);
    assert_int_equal(sim.report.state, LINK_LOCKED);
    assert_at_most(sim.result.peak, 0.901);
}

TEST(latency_changes_without_a_click)
{
    static const double changes_s[][2] = {{0.01, 0.9}, {0.5, 0.0123}, {0, 0.02}, {0.1, 0}};
    for (size_t i = 0; i < COUNT(changes_s); i++) {
        struct link_settings next = {presets[VERNIER_STANDARD].design, 1,
                                     .latency_s = changes_s[i][1]};
        run_with_change((struct sim_setup){.latency_s = changes_s[i][0], .source.ppm = 300}, next);
        assert_near(sim.report.latency_s, changes_s[i][1] > 0 ? changes_s[i][1] : 9.1e-3, 1e-9);
        assert_at_most(sim.result.delay_error_us, 20);
        assert_at_most(sim.result.silent_s, 0.02);
    }
}

/* Auto needs 9.1 ms here. The link starts at 20 ms, and then joins a group. */
TEST(a_member_moves_to_a_total_only_if_that_covers_its_need_and_its_floor)
{
    static const struct {
        double floor_s, total_s, expected_s;
    } cases[] = {
        {0, 9.1e-3, 9.1e-3}, {0, 9e-3, 20e-3}, {30e-3, 30e-3, 30e-3}, {30e-3, 25e-3, 20e-3}};
    for (size_t i = 0; i < COUNT(cases); i++) {
        struct link_settings next = {presets[VERNIER_STANDARD].design, 1,
                                     .latency_s = cases[i].floor_s, .in_group = true,
                                     .total_s = cases[i].total_s};
        run_with_change((struct sim_setup){.latency_s = 20e-3}, next);
        assert_near(sim.report.latency_s, cases[i].expected_s, 1e-9);
    }
}

TEST(a_filter_that_does_not_fit_moves_the_latency)
{
    struct sim_setup setup = {.source = {.rate_hz = 8000, .period_frames = 32},
                              .sink.period_frames = 64};
    run_with_change(setup, (struct link_settings){presets[VERNIER_STANDARD].design, .gain = 1});
    double before_s = sim.report.latency_s;
    run_with_change(setup, (struct link_settings){presets[VERNIER_BEST].design, .gain = 1});
    assert_at_least(sim.report.latency_s, before_s + 4e-3);
    assert_at_most(sim.result.delay_error_us, 20);
}

TEST(mute_fades_and_keeps_the_lock)
{
    run_with_change((struct sim_setup){0},
                    (struct link_settings){presets[VERNIER_STANDARD].design, .gain = 0});
    assert_near(sim.result.steady_silent_s, 3, 0.02);
}

TEST(a_small_step_is_cut_out_in_silence_and_steered_away_under_sound)
{
    for (unsigned gain = 0; gain <= 1; gain++) {
        struct link_settings next = {presets[VERNIER_STANDARD].design, gain, .latency_s = 0.05};
        struct sim_setup setup = {
            .sink = {.faults = 1, .first_fault_s = 10, .fault_every_s = 1, .shift_s = 2e-3},
            .latency_s = 0.05,
            .seconds = 10.3,
            .visit = change_at_5_s,
            .context = &next};
        sim_run(&sim, &setup, 1);
        double error_s = sim.report.error_s;
        assert_near(fabs(error_s), gain ? 1.9e-3 : 0, 0.1e-3);
    }
}

TEST(a_fixed_latency_is_the_same_at_every_start)
{
    for (uint64_t seed = 0; seed < 30; seed++) {
        sim_run(&sim,
                &(struct sim_setup){.latency_s = 0.012,
                                    .source.ppm = 60.0 * (double)seed - 900,
                                    .settle_s = 3,
                                    .dry = seed > 0,
                                    .seconds = 6},
                seed);
        assert_near(sim.report.latency_s, 0.012, 0);
        assert_between(sim.result.delay_error_us, 0.01, 1e6 / 48000);
    }
}

TEST(a_latency_that_cannot_be_met_is_refused_and_the_least_one_works)
{
    struct sim_setup setup = {.latency_s = 0.003,
                              .seconds = 30,
                              .source = {.ppm = 1900, .jitter = JITTER_NONE},
                              .sink.jitter = JITTER_NONE};
    sim_run(&sim, &setup, 1);
    assert_int_equal(sim.report.state, LINK_BAD_LATENCY);
    assert_near(sim.result.peak, 0, 0);
    setup.latency_s = sim.report.min_latency_s;
    sim_run(&sim, &setup, 1);
    assert_int_equal(sim.report.state, LINK_LOCKED);
    assert_int_equal(sim.report.underruns, 0);
}

TEST(auto_stands_in_when_the_period_outgrows_a_fixed_latency)
{
    struct sim_card sink = {
        .faults = 1, .first_fault_s = 5, .lose_s = 0.1, .new_period_frames = 2048};
    sim_run(&sim, &(struct sim_setup){.latency_s = 0.012, .sink = sink, .seconds = 30}, 1);
    assert_at_least(sim.report.latency_s, 2048.0 / 48000);
    assert_near(sim.result.steady_silent_s, 0, 0);
}

TEST(auto_latency_grows_with_late_arrivals_up_to_its_cap)
{
    struct sim_card late = {.faults = 100, .first_fault_s = 5, .fault_every_s = 2, .stall_s = 0.02};
    sim_run(&sim, &(struct sim_setup){.source = late}, 1);
    assert_between(sim.report.latency_s, 0.02, 0.04);
    assert_between(sim.report.underruns, 1, 2);
    assert_near(sim.result.steady_silent_s, 0, 0);
    assert_int_equal(sim.result.clicks, 0);

    sim_run(&sim, &(struct sim_setup){.source = late, .latency_s = 0.012}, 1);
    assert_near(sim.report.latency_s, 0.012, 0);
    assert_int_equal(sim.result.clicks, 0);

    late.fault_every_s = 0.1; /* however close together they come */
    sim_run(&sim, &(struct sim_setup){.source = late}, 1);
    assert_between(sim.report.underruns, 1, 2);

    late.faults = 1;
    sim_run(&sim, &(struct sim_setup){.source = late}, 1);
    assert_int_equal(sim.report.latency.growths, 0);

    sim_run(&sim, &(struct sim_setup){.source.burst_s = 0.4}, 1);
    assert_near(sim.report.latency_s, 9.1e-3 + LATENCY_MAX_GROWTH_S, 1e-6);
}

TEST(a_device_that_delivers_in_bursts_starts_without_a_stutter)
{
    for (uint64_t seed = 0; seed < 8; seed++) {
        sim_run(&sim,
                &(struct sim_setup){
                    .source = {.burst_s = 0.1, .ppm = 100}, .seconds = 30, .dry = seed > 0},
                seed);
        assert_near(sim.result.silent_s, 0, 0);
        assert_int_equal(sim.report.underruns, 0);
        assert_between(sim.result.sinad_db, 85, 200);
        assert_int_equal(sim.result.clicks, 0);
    }
}

TEST(a_card_that_lies_about_its_rate_is_named_and_silenced)
{
    static const double lies_ppm[] = {2500, -81250, 88435, 1e6, -5e5};
    for (size_t i = 0; i < 2 * COUNT(lies_ppm); i++) {
        struct sim_card source = {.change_at_s = i % 2 ? 10 : 1e-9, .change_ppm = lies_ppm[i / 2]};
        sim_run(&sim, &(struct sim_setup){.source = source, .seconds = 25}, i);
        assert_int_equal(sim.report.state, LINK_BAD_RATE);
        assert_near(48000 * (1 + sim.clocks[0].clock.rate.drift),
                    48000 * (1 + 1e-6 * lies_ppm[i / 2]), 0.5);
        assert_near(sim.result.steady_silent_s, 5, 0.02);
        assert_at_most(sim.result.peak, 0.92);
    }
}

static void time_locks(struct sim *s, void *context)
{
    double *locking_s = context;
    if (s->report.state != LINK_LOCKED)
        locking_s[s->now_s > 20] += 256.0 / 48000;
}

TEST(the_second_lock_is_quicker_than_the_first)
{
    struct sim_card sink = {.faults = 1, .first_fault_s = 25, .lose_s = 3, .new_worker = true};
    double locking_s[2] = {0};
    for (uint64_t seed = 0; seed < 10; seed++)
        sim_run(&sim,
                &(struct sim_setup){.source.ppm = 400,
                                    .sink = sink,
                                    .seconds = 40,
                                    .dry = true,
                                    .visit = time_locks,
                                    .context = locking_s},
                seed);
    assert_between(locking_s[1], 1, locking_s[0] / 2);
}

TEST(only_a_source_behind_other_clients_gets_a_longer_margin)
{
    sim_run(&sim, &(struct sim_setup){.seconds = 3}, 1);
    assert_near(sim.report.latency_s, 9.1e-3, 1e-9);
    sim_run(&sim, &(struct sim_setup){.source.load = 0.1, .seconds = 3}, 1);
    assert_near(sim.report.latency_s, 9.1e-3 + 128.0 / 48000, 1e-4);
}

static double mean_lock_s(struct sim_card source, double remembered_ppm)
{
    struct sim_setup setup = {
        .source = source, .remembered_ppm = remembered_ppm, .seconds = 15, .dry = true};
    double sum_s = 0;
    for (uint64_t seed = 0; seed < 12; seed++) {
        sim_run(&sim, &setup, seed);
        sum_s += sim.result.lock_s;
    }
    return sum_s / 12;
}

TEST(a_remembered_drift_is_used_at_once_and_costs_only_some_seconds_if_wrong)
{
    static const struct sim_card cards[] = {{.ppm = 80},
                                            {.ppm = 80, .grid_s = 1e-3, .pointer_every = 4}};
    static const double wrong_ppm[] = {90, 60, 130, -900}, max_cost_s[] = {2, 3, 12, 1};
    for (size_t i = 0; i < COUNT(cards); i++) {
        sim_run(&sim, &(struct sim_setup){cards[i], .remembered_ppm = 80, .seconds = 0.06}, 1);
        assert_near(1e6 * sim.report.drift, 80, 1e-3);
        double cold_s = mean_lock_s(cards[i], 0);
        for (size_t k = 0; k < COUNT(wrong_ppm); k++)
            assert_at_most(mean_lock_s(cards[i], wrong_ppm[k]), cold_s + max_cost_s[k]);
    }
}

static void end_at_5_s(struct sim *s, void *on_purpose)
{
    if (s->now_s < 5)
        return;
    if (on_purpose)
        ring_end(s->ring);
    s->source.wake_s = INFINITY;
}

TEST(a_source_that_ends_on_purpose_is_no_underrun)
{
    for (unsigned on_purpose = 0; on_purpose < 2; on_purpose++) {
        struct sim_setup setup = {
            .seconds = 7, .visit = end_at_5_s, .context = on_purpose ? &sim : NULL};
        sim_run(&sim, &setup, 1);
        assert_int_equal(sim.report.state, LINK_NO_SOURCE);
        assert_int_equal(sim.report.underruns, !on_purpose);
        assert_int_equal(sim.result.clicks, 0);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_thousand_switches_leave_no_error_above_minus_90_dbfs),
        cmocka_unit_test(latency_changes_without_a_click),
        cmocka_unit_test(a_member_moves_to_a_total_only_if_that_covers_its_need_and_its_floor),
        cmocka_unit_test(a_filter_that_does_not_fit_moves_the_latency),
        cmocka_unit_test(mute_fades_and_keeps_the_lock),
        cmocka_unit_test(a_small_step_is_cut_out_in_silence_and_steered_away_under_sound),
        cmocka_unit_test(a_fixed_latency_is_the_same_at_every_start),
        cmocka_unit_test(a_latency_that_cannot_be_met_is_refused_and_the_least_one_works),
        cmocka_unit_test(auto_stands_in_when_the_period_outgrows_a_fixed_latency),
        cmocka_unit_test(auto_latency_grows_with_late_arrivals_up_to_its_cap),
        cmocka_unit_test(a_device_that_delivers_in_bursts_starts_without_a_stutter),
        cmocka_unit_test(a_card_that_lies_about_its_rate_is_named_and_silenced),
        cmocka_unit_test(the_second_lock_is_quicker_than_the_first),
        cmocka_unit_test(only_a_source_behind_other_clients_gets_a_longer_margin),
        cmocka_unit_test(a_remembered_drift_is_used_at_once_and_costs_only_some_seconds_if_wrong),
        cmocka_unit_test(a_source_that_ends_on_purpose_is_no_underrun),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
