/* Many channels may be resampled by another method than one. The sound must be the same. */
#include "resampler/engine.h"
#include "resampler/merged.h"
#include "support/random.h"
#include "support/testing.h"

#define IN_FRAMES ((size_t)4096)
#define OUT_FRAMES ((size_t)333)
/* The merged filter only approximates the staged one. The worst sample of full-scale noise differs
 * by 2.6e-6 on AVX2, and by 3.9e-6 on AVX-512, which merges for more designs. */
#define MAX_DIFFERENCE 4e-6

#define GUARD ((size_t)32)
#define UNTOUCHED 77.0F

static float input[MAX_CHANNELS][IN_FRAMES], output[3][MAX_CHANNELS][OUT_FRAMES + GUARD];
static unsigned merged_runs;

/* In blocks of at most `max_count` frames, with the input cut in two at random. */
static void render(struct engine *e, size_t first, size_t channels, uint64_t step, size_t which,
                   size_t max_count, uint64_t *seed)
{
    const float *in[MAX_CHANNELS];
    float *out[MAX_CHANNELS];
    for (size_t c = 0; c < channels; c++) {
        in[c] = input[first + c];
        out[c] = output[which][first + c];
        for (size_t i = 0; i < OUT_FRAMES + GUARD; i++)
            out[c][i] = UNTOUCHED;
    }
    for (size_t done = 0, count; done < OUT_FRAMES; done += count) {
        size_t cut = random_below(seed, OUT_FRAMES);
        count =
            min_size(OUT_FRAMES - done, max_count ? 1 + random_below(seed, max_count) : OUT_FRAMES);
        engine_render(e, &(struct engine_input){in, in, 0, cut, cut}, FIXED_ONE / 3 + done * step,
                      step, out, done, count);
    }
}

static void compare(const struct plan *plan, const struct kernel *kernel, unsigned channels)
{
    uint64_t seed = channels;
    struct engine *many = engine_new(plan, channels, kernel), *one = engine_new(plan, 1, kernel);
    require(many && one);
    merged_runs += merged_is_faster(plan, kernel, channels) && !merged_is_faster(plan, kernel, 1);
    static const double speeds[] = {1.0001, 0.5, 1.999};
    for (size_t k = 0; k < COUNT(speeds); k++) {
        uint64_t step = (uint64_t)(plan->rate_in / plan->rate_out * speeds[k] * (double)FIXED_ONE);
        require(engine_frames_needed(one, (OUT_FRAMES + 1) * step) <= IN_FRAMES);
        render(many, 0, channels, step, 0, 0, &seed);
        render(many, 0, channels, step, 1, 40, &seed);
        for (size_t c = 0; c < channels; c++) {
            render(one, c, 1, step, 2, 0, &seed);
            assert_memory_equal(output[0][c], output[1][c], sizeof output[0][c]);
            for (size_t i = 0; i < OUT_FRAMES + GUARD; i++)
                assert_near(output[0][c][i], output[2][c][i], i < OUT_FRAMES ? MAX_DIFFERENCE : 0);
        }
    }
    engine_free(many);
    engine_free(one);
}

TEST(each_of_many_channels_sounds_as_it_would_alone_in_any_blocks)
{
    static const struct {
        struct vernier_design design;
        double rate_in, rate_out;
        unsigned channels;
    } trials[] = {
        {{"optimal-6p5o", 4, VERNIER_STANDARD}, 48000, 48000, 8},
        {{"optimal-6p5o", 4, VERNIER_STANDARD}, 48000, 48000, 2},
        {{"optimal-6p5o", 8, VERNIER_FAST}, 44100, 44100, 2},
        {{"optimal-6p5o", 4, VERNIER_STANDARD}, 44100, 48000, 33},
        {{"optimal-6p5o", 4, VERNIER_STANDARD}, 96000, 48000, 19},
        {{"optimal-8p7o", 2, VERNIER_STANDARD}, 48000, 48000, 16},
        {{"lagrange-6p5o", 1, VERNIER_FAST}, 44100, 44100, 24},
        {{"bspline-6p5o", 32, VERNIER_FAST}, 48000, 48000, 9},
        {{"optimal-8p7o", 4, VERNIER_BEST}, 48000, 48000, 21},
        {{"hermite-4p3o", 8, VERNIER_FAST}, 48000, 96000, MAX_CHANNELS},
        {{"linear", 32, VERNIER_FAST}, 48000, 48000, 5},
    };
    uint64_t seed = 1;
    for (size_t c = 0; c < MAX_CHANNELS; c++) {
        random_fill(&seed, input[c], IN_FRAMES);
        input[c][50 + c] = NAN;
    }
    for (size_t i = 0; i < COUNT(trials); i++) {
        struct plan plan;
        const struct kernel *kernel;
        require(plan_make(&plan, &trials[i].design, trials[i].rate_in, trials[i].rate_out) == 0);
        for (size_t rank = 0; (kernel = kernel_get(rank, plan.preset->precise)); rank++)
            compare(&plan, kernel, trials[i].channels);
    }
    assert_at_least(merged_runs, 4);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(each_of_many_channels_sounds_as_it_would_alone_in_any_blocks),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
