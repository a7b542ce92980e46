/* The sweeps: every interpolator, every pair of common rates, every kernel, and hours of audio. */
#include "design/filter.h"
#include "resampler/engine.h"
#include "support/measure.h"
#include "support/random.h"
#include "support/testing.h"
#include "unit/paper.h"

static const double rates[] = {8000,  11025, 16000, 22050,  32000,  44100,
                               48000, 88200, 96000, 176400, 192000, 384000};

TEST(each_interpolator_sounds_as_its_coefficients_predict)
{
    for (const struct paper_row *row = paper_rows; row < paper_rows + COUNT(paper_rows); row++) {
        struct vernier_design design = {row->name, row->oversampling, VERNIER_STANDARD};
        struct quality q = measure_design(&design, &(struct trial){48000, 48000, 1900, 0.1});
        assert_at_most(q.ripple_db, 0.01);
        if (row->thdn_db < -120)
            assert_at_most(q.thdn_db, -118);
        else
            assert_near(q.thdn_db, row->thdn_db, 1.5);
    }
}

TEST(without_oversampling_the_passband_is_still_flat)
{
    for (size_t i = 0; i < interpolator_count; i++) {
        struct vernier_design design = {interpolators[i].name, 1, VERNIER_STANDARD};
        if (!interpolators[i].oversampling)
            assert_at_most(
                measure_design(&design, &(struct trial){44100, 48000, 100, 0.2}).ripple_db, 0.01);
    }
}

TEST(standard_is_clean_between_all_common_rates)
{
    struct vernier_design design;
    assert_int_equal(vernier_preset(&design, "standard"), 0);
    for (size_t i = 0; i < COUNT(rates) * COUNT(rates); i++) {
        struct trial trial = {rates[i / COUNT(rates)], rates[i % COUNT(rates)], 1900, 0.1};
        struct quality q = measure_design(&design, &trial);
        assert_at_most(q.thdn_db, -137);
        assert_at_most(q.alias_db, -135);
        assert_at_most(q.ripple_db, 0.001);
    }
}

TEST(best_lets_nothing_fold_back)
{
    static const double pairs[][2] = {{48000, 44100}, {96000, 48000}, {192000, 44100}};
    struct vernier_design design;
    assert_int_equal(vernier_preset(&design, "best"), 0);
    for (size_t i = 0; i < COUNT(pairs); i++) {
        struct trial trial = {pairs[i][0], pairs[i][1], 0, 0.1};
        struct subject s = subject_of_design(&design, &trial, 1);
        for (unsigned k = 0; k < 12; k++)
            assert_at_most(measure_leak_db(&s, &trial, trial.rate_out / 2 + 3 + 157.0 * k), -146);
        s.close(s.state);
    }
}

TEST(filters_meet_their_presets_at_odd_rates)
{
    uint64_t seed = 3;
    for (unsigned round = 0; round < 30; round++) {
        const struct preset *preset = &presets[round % COUNT(presets)];
        struct plan plan;
        double rate_in = 8000 * pow(48, random_between(&seed, 0, 1)),
               rate_out = 8000 * pow(48, random_between(&seed, 0, 1));
        assert_int_equal(plan_make(&plan, &preset->design, rate_in, rate_out), 0);
        double *taps = calloc((size_t)plan.half_taps * plan.phases, sizeof *taps);
        require(taps && filter_design(&plan, taps) == 0);
        for (unsigned i = 0; i <= 200; i++) {
            double stop = plan.stop + (plan.phases / 2.0 - plan.stop) * pow(i / 200.0, 4);
            assert_near(20 * log10(filter_response(&plan, taps, plan.pass * i / 200)), 0,
                        1.5 * RIPPLE_DB);
            if (plan.stop < plan.phases / 2.0)
                assert_at_most(20 * log10(fabs(filter_response(&plan, taps, stop))),
                               4 - preset->stopband_db);
        }
        free(taps);
    }
}

/* The library takes the best kernel, so the others are reached through the engine. */
TEST(every_kernel_is_clean_from_end_to_end)
{
    static float in[21000], out[20000];
    struct plan plan;
    double frequency = 19990.0 / 44100, step = 44100 / 48004.8;
    tone_make(in, COUNT(in), frequency);
    for (enum vernier_quality quality = 0; quality < COUNT(presets); quality++) {
        const double limits_db[] = {
            [VERNIER_FAST] = -100, [VERNIER_STANDARD] = -138.5, [VERNIER_BEST] = -146};
        assert_int_equal(plan_make(&plan, &presets[quality].design, 44100, 48000), 0);
        for (size_t rank = 0; kernel_get(rank, plan.preset->precise); rank++) {
            struct engine *e = engine_new(&plan, 1, kernel_get(rank, plan.preset->precise));
            struct engine_input input = {.second = (const float *[]){in}};
            engine_render(e, &input, 0, (uint64_t)(step * (double)FIXED_ONE), (float *[]){out}, 0,
                          COUNT(out));
            assert_at_most(tone_fit(out, COUNT(out), frequency * step, true).thdn_db,
                           limits_db[quality]);
            engine_free(e);
        }
    }
}

TEST(frame_counts_stay_exact_over_hours)
{
    static float in[300000], out[450000];
    struct vernier_design design = {"linear", 1, VERNIER_FAST};
    struct vernier_resampler *r;
    uint64_t seed = 5, consumed = 0, produced = 0;
    double ratio = 11025.0 / 8000 * 1.000123456;
    assert_int_equal(vernier_resampler_new(&r, &design, 8000, 11025, 1), 0);
    vernier_resampler_set_ratio(r, ratio);
    while (consumed < (uint64_t)6 * 3600 * 8000) {
        struct vernier_counts done = vernier_resampler_process(
            r, (const float *[]){in}, random_below(&seed, COUNT(in)), (float *[]){out}, COUNT(out));
        consumed += done.consumed;
        produced += done.produced;
        assert_between((double)produced - (double)consumed * ratio, -0.001, 1.001);
    }
    vernier_resampler_free(r);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_interpolator_sounds_as_its_coefficients_predict),
        cmocka_unit_test(without_oversampling_the_passband_is_still_flat),
        cmocka_unit_test(standard_is_clean_between_all_common_rates),
        cmocka_unit_test(best_lets_nothing_fold_back),
        cmocka_unit_test(filters_meet_their_presets_at_odd_rates),
        cmocka_unit_test(every_kernel_is_clean_from_end_to_end),
        cmocka_unit_test(frame_counts_stay_exact_over_hours),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
