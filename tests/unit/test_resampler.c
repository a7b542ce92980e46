/* What vernier.h promises. */
#include <errno.h>
#include <fenv.h>

#include "design/interpolator.h"
#include "support/measure.h"
#include "support/random.h"
#include "support/testing.h"

#define FRAMES ((size_t)3000)
#define ROOM (14 * FRAMES)

static float in[2][FRAMES], whole[2][ROOM], pieces[2][ROOM];

static const struct setup {
    struct vernier_design design;
    double rate_in, rate_out;
} setups[] = {
    {{"optimal-6p5o", 4, VERNIER_STANDARD}, 48000, 48000},
    {{"optimal-6p5o", 2, VERNIER_FAST}, 44100, 48000},
    {{"optimal-8p7o", 4, VERNIER_BEST}, 96000, 88200},
    {{"optimal-8p7o", 2, VERNIER_STANDARD}, 192000, 16000},
    {{"hermite-4p3o", 32, VERNIER_FAST}, 8000, 96000},
    {{"linear", 1, VERNIER_FAST}, 48000, 44100},
    {{"drop-sample", 16, VERNIER_FAST}, 48000, 48000},
};

static struct vernier_resampler *make(const struct setup *s, unsigned channels)
{
    struct vernier_resampler *r;
    require(vernier_resampler_new(&r, &s->design, s->rate_in, s->rate_out, channels) == 0);
    return r;
}

static struct vernier_counts run(struct vernier_resampler *r, float (*out)[ROOM],
                                 struct vernier_counts at, size_t in_frames, size_t out_frames)
{
    const float *from[] = {in[0] + at.consumed, in[1] + at.consumed};
    float *to[] = {out[0] + at.produced, out[1] + at.produced};
    struct vernier_counts done = vernier_resampler_process(r, from, in_frames, to, out_frames);
    assert_true(done.consumed == in_frames || done.produced == out_frames);
    assert_true(done.consumed <= in_frames && done.produced <= out_frames);
    return (struct vernier_counts){at.consumed + done.consumed, at.produced + done.produced};
}

static size_t run_whole(const struct setup *s, double ratio, float (*out)[ROOM])
{
    struct vernier_resampler *r = make(s, 2);
    vernier_resampler_set_ratio(r, ratio);
    size_t made = run(r, out, (struct vernier_counts){0, 0}, FRAMES, ROOM).produced;
    vernier_resampler_free(r);
    return made;
}

TEST(bad_arguments_are_refused)
{
    static const struct setup bad[] = {
        {{"hermit", 4, VERNIER_STANDARD}, 48000, 48000},
        {{NULL, 4, VERNIER_STANDARD}, 48000, 48000},
        {{"optimal-6p5o", 1, VERNIER_STANDARD}, 48000, 48000},
        {{"linear", 3, VERNIER_STANDARD}, 48000, 48000},
        {{"linear", 4, (enum vernier_quality)3}, 48000, 48000},
        {{"linear", 4, VERNIER_STANDARD}, 7999, 48000},
        {{"linear", 4, VERNIER_STANDARD}, 48000, 384001},
        {{"linear", 4, VERNIER_STANDARD}, NAN, 48000},
    };
    struct vernier_resampler *r;
    struct vernier_design design;
    for (size_t i = 0; i < COUNT(bad); i++) {
        assert_int_equal(
            vernier_resampler_new(&r, &bad[i].design, bad[i].rate_in, bad[i].rate_out, 1), -EINVAL);
        assert_null(r);
    }
    assert_int_equal(vernier_preset(&design, "good"), -EINVAL);
    assert_int_equal(vernier_preset(&design, "standard"), 0);
    assert_int_equal(vernier_resampler_new(&r, &design, 48000, 48000, 0), -EINVAL);
    assert_int_equal(vernier_resampler_new(&r, &design, 48000, 48000, 129), -EINVAL);
    vernier_resampler_free(NULL);
}

TEST(any_split_into_blocks_gives_the_same_output)
{
    for (uint64_t round = 0; round < 2 * COUNT(setups); round++) {
        const struct setup *s = &setups[round / 2];
        uint64_t seed = round;
        double ratio = s->rate_out / s->rate_in * random_between(&seed, 0.55, 1.1);
        random_fill(&seed, in[0], FRAMES);
        random_fill(&seed, in[1], FRAMES);
        size_t made = run_whole(s, ratio, whole), max_count = round % 2 ? 700 : 9;

        struct vernier_resampler *r = make(s, 2);
        struct vernier_counts at = {0, 0};
        vernier_resampler_set_ratio(r, ratio);
        while (at.consumed < FRAMES)
            at = run(r, pieces, at, min_size(random_below(&seed, max_count), FRAMES - at.consumed),
                     random_below(&seed, max_count));
        vernier_resampler_free(r);
        assert_int_equal(at.produced, made);
        assert_memory_equal(pieces[0], whole[0], made * sizeof(float));
        assert_memory_equal(pieces[1], whole[1], made * sizeof(float));
    }
}

TEST(the_reported_delay_is_the_measured_one)
{
    for (const struct setup *s = setups; s < setups + COUNT(setups); s++) {
        double ratio = s->rate_out / s->rate_in * 1.00173, frequency = 0.0021;
        struct vernier_resampler *r = make(s, 2);
        double delay = vernier_resampler_delay(r);
        vernier_resampler_free(r);
        tone_make(in[0], FRAMES, frequency);
        size_t made = run_whole(s, ratio, whole), skipped = made / 3;
        struct tone tone = tone_fit(whole[0] + skipped, made - skipped, frequency / ratio, false);
        double expected = frequency * ((double)skipped / ratio - delay);
        assert_near(remainder(tone.phase - expected, 1) / frequency, 0, 0.005);
    }
}

TEST(a_ratio_that_changes_on_every_call_stays_clean)
{
    struct vernier_resampler *r = make(&setups[0], 2);
    struct vernier_counts at = {0, 0};
    uint64_t seed = 1;
    double time = -vernier_resampler_delay(r), frequency = 0.11;
    tone_make(in[0], FRAMES, frequency);
    while (at.consumed < FRAMES) {
        double ratio = random_between(&seed, 0.9, 1.1);
        size_t first = at.produced;
        vernier_resampler_set_ratio(r, ratio);
        at = run(r, whole, at, min_size(37, FRAMES - at.consumed), 100);
        for (size_t i = first; i < at.produced; i++) {
            if (time > 50)
                assert_near(whole[0][i], TONE_LEVEL * sin(2 * PI * frequency * time), 4e-5);
            time += 1 / ratio;
        }
    }
    vernier_resampler_free(r);
}

TEST(an_unusable_ratio_is_ignored_or_clamped)
{
    const double ignored[] = {0, -1, NAN, INFINITY};
    for (size_t i = 0; i < COUNT(ignored); i++)
        assert_int_equal(run_whole(&setups[0], ignored[i], whole), FRAMES);
    assert_int_equal(run_whole(&setups[0], 1e9, whole), 2 * FRAMES);
    assert_int_equal(run_whole(&setups[0], 1e-9, whole), FRAMES / 2);
}

/* Arithmetic on denormals is what costs; none is made if nothing ever underflows. */
TEST(invalid_and_tiny_samples_act_as_silence)
{
    const float odd[] = {NAN, INFINITY, -INFINITY, 3e38F, 1e-39F, -1e-44F, 2e-38F};
    for (const struct setup *s = setups; s < setups + 3; s++) {
        uint64_t seed = 7;
        random_fill(&seed, in[1], FRAMES);
        for (size_t i = 0; i < FRAMES; i++) {
            in[1][i] = i % 11 == 0 || i > FRAMES / 2 ? 0 : in[1][i] * powf(0.5F, (float)i / 20);
            in[0][i] = in[1][i] == 0 ? odd[i % COUNT(odd)] : in[1][i];
        }
        struct vernier_resampler *r = make(s, 2);
        vernier_resampler_set_ratio(r, s->rate_out / s->rate_in * 1.0001);
        feclearexcept(FE_ALL_EXCEPT);
        size_t made = run(r, whole, (struct vernier_counts){0, 0}, FRAMES, ROOM).produced;
        assert_false(fetestexcept(FE_UNDERFLOW | FE_INVALID | FE_OVERFLOW));
        assert_memory_equal(whole[0], whole[1], made * sizeof(float));
        vernier_resampler_free(r);
    }
}

TEST(the_presets_meet_their_figures)
{
    static const struct {
        const char *name;
        double thdn_db, ripple_db, delay_s[2];
    } figures[] = {
        {"fast", -100, 0.01, {0.8e-3, 1.5e-3}},
        {"standard", -139, 0.001, {0.8e-3, 1.5e-3}},
        {"best", -146, 0.001, {2.9e-3, 2.9e-3}},
    };
    for (size_t i = 0; i < 2 * COUNT(figures); i++) {
        struct setup s = {.rate_in = i % 2 ? 44100 : 48000, .rate_out = 48000};
        assert_int_equal(vernier_preset(&s.design, figures[i / 2].name), 0);
        struct quality q = measure_design(&s.design, &(struct trial){s.rate_in, 48000, 100, 0.5});
        assert_at_most(q.thdn_db, figures[i / 2].thdn_db);
        assert_at_most(q.ripple_db, figures[i / 2].ripple_db);
        struct vernier_resampler *r = make(&s, 1);
        assert_at_most(vernier_resampler_delay(r) / s.rate_in, figures[i / 2].delay_s[i % 2]);
        vernier_resampler_free(r);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(bad_arguments_are_refused),
        cmocka_unit_test(any_split_into_blocks_gives_the_same_output),
        cmocka_unit_test(the_reported_delay_is_the_measured_one),
        cmocka_unit_test(a_ratio_that_changes_on_every_call_stays_clean),
        cmocka_unit_test(an_unusable_ratio_is_ignored_or_clamped),
        cmocka_unit_test(invalid_and_tiny_samples_act_as_silence),
        cmocka_unit_test(the_presets_meet_their_figures),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
