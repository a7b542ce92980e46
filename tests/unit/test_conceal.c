/* Concealment, on every kernel that this CPU can run. */
#include "link/conceal.h"
#include "link/renderer.h"
#include "support/random.h"
#include "support/testing.h"

#define CHANNELS 11 /* which fills no kernel's vectors evenly */
#define SHORT_PERIOD 24
#define FADE ((size_t)336)
#define FRAMES ((size_t)1200)

static float in[CHANNELS][FRAMES], out[CHANNELS][FRAMES];

/* Plays the first `end` frames of `in`, and then conceals into `out`, a period at a time. With
 * a short period, some predictors are fitted ahead: long ago in vain, and again near the end. */
static void conceal_after(const struct kernel *kernel, size_t end, size_t period)
{
    float *from[CHANNELS], *to[CHANNELS];
    for (size_t c = 0; c < CHANNELS; c++) {
        from[c] = in[c];
        to[c] = out[c];
    }
    struct conceal conceal;
    assert_true(conceal_init(&conceal, CHANNELS, kernel));
    for (size_t at = 0; at < end; at += period) {
        if (period == SHORT_PERIOD && (at == period || end - at < KERNEL_CONCEAL_NOTICE))
            conceal_prepare(&conceal, 2);
        conceal_record(&conceal, from, at, min_size(period, end - at));
    }
    conceal_begin(&conceal, FADE);
    for (size_t at = 0; at < FRAMES; at += period)
        conceal_render(&conceal, to, at, min_size(period, FRAMES - at));
    conceal_free(&conceal);
}

static void make_chords(void)
{
    for (size_t c = 0; c < CHANNELS; c++)
        for (size_t i = 0; i < FRAMES; i++) {
            double t = (double)i * (1 + 0.02 * (double)c);
            in[c][i] = (float)(0.5 * sin(0.06 * t) + 0.3 * sin(0.37 * t) + 0.1 * sin(1.9 * t));
        }
}

TEST(each_channel_carries_its_own_chord_on)
{
    make_chords();
    for (unsigned rank = 0; kernel_get(rank, true); rank++)
        for (size_t end = 1000; end < 1100; end += 7) {
            conceal_after(kernel_get(rank, true), end, end % 2 ? SHORT_PERIOD : 100);
            for (size_t c = 0; c < CHANNELS; c++)
                for (size_t i = 0; i < 30; i++) /* The steepest fade takes this much away. */
                    assert_near(out[c][i], in[c][end + i], 0.002 + 0.00025 * (double)(i * i + i));
            for (size_t i = 0; i < 30; i++) /* The first channel's chord needs little damping. */
                assert_near(out[0][i], in[0][end + i], 0.032);
        }
}

enum { NOISE, RAMP, SUDDEN, SWELLING, SILENCE, KINDS };

/* Makes 256 frames that are hard to predict, and returns the most that the fade may reach. A tone
 * that swells steeply goes on swelling for a moment, since damping it at once would click. */
static double make_awkward(float *x, size_t kind, uint64_t *seed)
{
    double peak = 0;
    random_fill(seed, x, 256);
    float pitch = 0.1F + fabsf(x[0]);
    for (size_t i = 0; i < 256; i++) {
        float ramp = (float)i / 256, sudden = i > 250 ? x[i] : 0;
        float swelling = ramp * ramp * sinf(pitch * (float)i);
        const float kinds[KINDS] = {x[i], ramp, sudden, swelling, 0};
        x[i] = kinds[kind];
        peak = fmax(peak, fabsf(x[i]));
    }
    return peak * (kind == SWELLING ? 1.25 : 1.05);
}

TEST(the_fade_is_never_loud_and_ends_in_silence)
{
    for (unsigned rank = 0; kernel_get(rank, true); rank++)
        for (uint64_t round = 0, seed = 1; round < 30; round++) {
            double limits[CHANNELS];
            for (size_t c = 0; c < CHANNELS; c++)
                limits[c] = make_awkward(in[c], (size_t)((round + c) % KINDS), &seed);
            conceal_after(kernel_get(rank, true), 256, 100);
            for (size_t c = 0; c < CHANNELS; c++)
                for (size_t i = 0; i < FRAMES; i++)
                    assert_near(out[c][i], 0, i < FADE ? limits[c] : 0);
        }
}

/* The sound swells in its last frames, after the fit, and so is louder than what that saw. */
TEST(a_predictor_that_was_fitted_ahead_goes_on_from_the_last_frame)
{
    make_chords();
    for (size_t c = 0; c < CHANNELS; c++)
        for (size_t i = 0; i < FRAMES; i++)
            in[c][i] *= expf(0.004F * ((float)i - 1000));
    for (unsigned rank = 0; kernel_get(rank, true); rank++) {
        conceal_after(kernel_get(rank, true), 1000, SHORT_PERIOD);
        for (size_t c = 0; c < CHANNELS; c++)
            for (size_t i = 0; i < 4; i++)
                assert_near(out[c][i], in[c][1000 + i], 0.02);
    }
}

TEST(the_fade_is_the_same_with_any_kernel_and_period)
{
    static const size_t periods[] = {16, 32, 100, 1024};
    static float expected[CHANNELS][FRAMES];
    make_chords();
    conceal_after(kernel_get(0, true), 1000, 48);
    memcpy(expected, out, sizeof out);
    for (unsigned rank = 0; kernel_get(rank, true); rank++)
        for (size_t p = 0; p < COUNT(periods); p++) {
            conceal_after(kernel_get(rank, true), 1000, periods[p]);
            for (size_t c = 0; c < CHANNELS; c++)
                for (size_t i = 0; i < FRAMES; i++)
                    assert_near(out[c][i], expected[c][i], 1e-3);
        }
}

/* Otherwise the next concealment would continue a sound from before the pause. */
TEST(a_renderer_that_is_stopped_adds_its_silence_to_the_history)
{
    struct ring *ring = allocate(1, ring_bytes(1));
    require(ring);
    struct renderer renderer;
    assert_int_equal(renderer_init(&renderer, ring_init(ring, 1)), 0);
    make_chords();
    conceal_record(&renderer.conceal, (float *[]){in[0]}, 0, FRAMES);
    assert_false(conceal_heard_silence(&renderer.conceal));
    renderer_render(&renderer, (float *[]){out[0]}, KERNEL_CONCEAL_HISTORY, FIXED_ONE, 0);
    assert_true(conceal_heard_silence(&renderer.conceal));
    renderer_free(&renderer);
    free(ring);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_channel_carries_its_own_chord_on),
        cmocka_unit_test(the_fade_is_never_loud_and_ends_in_silence),
        cmocka_unit_test(a_predictor_that_was_fitted_ahead_goes_on_from_the_last_frame),
        cmocka_unit_test(the_fade_is_the_same_with_any_kernel_and_period),
        cmocka_unit_test(a_renderer_that_is_stopped_adds_its_silence_to_the_history),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
