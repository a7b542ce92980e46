/* The clock estimator against random, known truth. */
#include "link/clock.h"
#include "support/random.h"
#include "support/testing.h"

#define RATE_HZ 48000
#define PERIOD 256
#define SEEDS 40

struct card {
    struct clock clock;
    uint64_t seed;
    uint32_t frame_pos;
    double time_s, drift;
};

static void start(struct card *c, uint64_t seed)
{
    *c = (struct card){.seed = seed};
    c->time_s = random_between(&c->seed, 0, 1e6);
    c->drift = random_between(&c->seed, -2e-3, 2e-3);
    c->frame_pos = UINT32_MAX - 100000;
    clock_init(&c->clock, RATE_HZ, 0);
}

static void run(struct card *c, double seconds)
{
    for (double until_s = c->time_s + seconds; c->time_s < until_s;) {
        c->frame_pos += PERIOD;
        c->time_s += (double)PERIOD / RATE_HZ / (1 + c->drift);
        double late_s = -80e-6 * log(random_between(&c->seed, 0, 1));
        if (random_below(&c->seed, 50) == 0)
            late_s += random_between(&c->seed, 0, 5e-3);
        clock_add(&c->clock, c->frame_pos, llround(1e9 * (c->time_s + late_s)));
    }
}

static void assert_knows(const struct card *c, double drift_ppm, double phase_us)
{
    struct estimate e = clock_estimate(&c->clock);
    assert_true(e.ready);
    assert_near(1e6 * (e.drift - c->drift), 0, drift_ppm);
    assert_at_most(fabs(e.drift - c->drift), e.rate_error);
    assert_near(1e-3 * (double)e.time_ns - 1e6 * c->time_s, 0, phase_us);
}

TEST(it_locks_fast_and_then_narrows)
{
    struct card c;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        start(&c, seed);
        run(&c, 1);
        assert_knows(&c, 30, 20);
        run(&c, 3);
        assert_knows(&c, 3, 6);
        assert_at_least(c.clock.rate.rate_error, CLOCK_LOCK_ERROR);
        run(&c, 56);
        assert_knows(&c, 0.03, 1);
        assert_int_equal(c.clock.epoch, 1);
    }
}

TEST(lost_frames_move_the_phase_and_leave_the_rate_alone)
{
    static const double steps_s[] = {1e-3, -1e-3, 2e-3, 5.3e-3, -8e-3, 0.4};
    struct card c;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        start(&c, seed);
        run(&c, 30);
        c.time_s += steps_s[seed % COUNT(steps_s)];
        run(&c, 0.6);
        assert_knows(&c, 0.2, 20);
        assert_int_equal(c.clock.epoch, 2);
        assert_at_most(c.clock.rate.rate_error, CLOCK_LOCK_ERROR);
    }
}

TEST(a_small_step_is_followed_within_a_window)
{
    struct card c;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        start(&c, seed);
        run(&c, 70);
        c.time_s += seed % 2 ? 125e-6 : -125e-6;
        run(&c, 70);
        assert_knows(&c, 0.2, 5);
        assert_int_equal(c.clock.epoch, 1);
    }
}

TEST(a_late_stretch_moves_nothing)
{
    struct card c;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        start(&c, seed);
        run(&c, 60);
        c.time_s += 400e-6;
        run(&c, 18);
        c.time_s -= 400e-6;
        assert_knows(&c, 0.2, 10);
        assert_int_equal(c.clock.epoch, 1);
    }
}

TEST(a_few_early_timestamps_move_nothing)
{
    struct card c;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        start(&c, seed);
        for (unsigned i = 0; i < 4; i++) {
            run(&c, 20);
            c.time_s -= 1e-3;
            run(&c, 0.001);
            c.time_s += 1e-3;
        }
        run(&c, 1.5);
        assert_knows(&c, 0.1, 2);
    }
}

TEST(a_change_in_rate_is_followed)
{
    static const double changes[] = {20e-6, -50e-6, 400e-6, -3000e-6, 0.0884};
    struct card c;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        start(&c, seed);
        run(&c, 30);
        c.drift += changes[seed % COUNT(changes)];
        run(&c, fabs(changes[seed % COUNT(changes)]) < 100e-6 ? 70 : 10); /* that may be wander */
        assert_knows(&c, 1.5, 15);
    }
}

TEST(a_recalled_rate_is_used_until_the_readings_know_better)
{
    struct card c;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        start(&c, seed);
        clock_set_stored(&c.clock, c.drift);
        run(&c, 0.3);
        assert_knows(&c, 0.01, 30);

        start(&c, seed);
        clock_set_stored(&c.clock, c.drift + 120e-6);
        run(&c, 4);
        assert_knows(&c, 3, 6);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_locks_fast_and_then_narrows),
        cmocka_unit_test(lost_frames_move_the_phase_and_leave_the_rate_alone),
        cmocka_unit_test(a_small_step_is_followed_within_a_window),
        cmocka_unit_test(a_late_stretch_moves_nothing),
        cmocka_unit_test(a_few_early_timestamps_move_nothing),
        cmocka_unit_test(a_change_in_rate_is_followed),
        cmocka_unit_test(a_recalled_rate_is_used_until_the_readings_know_better),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
