/* The audio path never allocates. The linker sends every allocation in our code through here. */
#include "design/plan.h"
#include "sim/sim.h"
#include "support/testing.h"

static unsigned calls[2]; /* outside the audio path, and inside */

/* NOLINTBEGIN(bugprone-reserved-identifier,bugprone-macro-parentheses): the linker's names */
#define WRAP(type, name, parameters, arguments) \
    type __real_##name parameters;              \
    type __wrap_##name parameters;              \
    type __wrap_##name parameters               \
    {                                           \
        calls[sim_in_audio_path]++;             \
        return __real_##name arguments;         \
    }

WRAP(void *, malloc, (size_t size), (size))
WRAP(void *, calloc, (size_t count, size_t size), (count, size))
WRAP(void *, realloc, (void *memory, size_t size), (memory, size))
WRAP(void *, aligned_alloc, (size_t alignment, size_t size), (alignment, size))

void __real_free(void *memory);
void __wrap_free(void *memory);
void __wrap_free(void *memory)
{
    calls[sim_in_audio_path]++;
    __real_free(memory);
}
/* NOLINTEND(bugprone-reserved-identifier,bugprone-macro-parentheses) */

static void keep_switching(struct sim *sim, void *context)
{
    (void)context;
    if (sim->now_s < sim->settings.serial)
        return;
    sim->settings.design = presets[sim->settings.serial++ % COUNT(presets)].design;
    sim->settings.latency_s = sim->settings.serial % 2 ? 0 : 0.03;
    link_set(sim->link, &sim->settings);
}

TEST(the_link_does_not_through_faults_and_switches)
{
    static struct sim sim;
    struct sim_card faulty = {.faults = 10, .first_fault_s = 3, .fault_every_s = 2, .lose_s = 0.02};
    struct sim_setup setup = {
        .source = faulty, .sink = faulty, .seconds = 30, .visit = keep_switching};
    setup.source.new_rate_hz = 44100;
    sim_run(&sim, &setup, 1);
    assert_at_least(sim.report.underruns, 5);
    assert_at_least(calls[0], 100);
    assert_int_equal(calls[1], 0);
}

TEST(the_resampler_does_not)
{
    static float in[5000], out[6000];
    struct vernier_resampler *r;
    assert_int_equal(vernier_resampler_new(&r, &presets[VERNIER_BEST].design, 44100, 48000, 1), 0);
    sim_in_audio_path = true;
    vernier_resampler_set_ratio(r, 1.1);
    size_t made =
        vernier_resampler_process(r, (const float *[]){in}, COUNT(in), (float *[]){out}, COUNT(out))
            .produced;
    unsigned while_running = calls[1];
    vernier_resampler_free(r);
    sim_in_audio_path = false;
    assert_at_least(made, 5000);
    assert_int_equal(while_running, 0);
    assert_at_least(calls[1], 1); /* the count does work: freeing shows in it */
    calls[1] = 0;
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_link_does_not_through_faults_and_switches),
        cmocka_unit_test(the_resampler_does_not),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
