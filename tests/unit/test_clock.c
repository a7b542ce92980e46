/* The clock estimator against random, known truth. */
#include "link/clock.h"
#include "support/random.h"
#include "support/testing.h"

#define RATE_HZ 48000.0
#define PERIOD 256
#define SEEDS 40

struct card {
    struct clock clock;
    uint64_t seed;
    int64_t frame;
    double time_s, slope;
};

static void start(struct card *c, uint64_t seed)
{
    *c = (struct card){.seed = seed};
    c->time_s = random_between(&c->seed, 0, 1e6);
    c->slope = random_between(&c->seed, -2e-3, 2e-3);
    clock_init(&c->clock, RATE_HZ);
    c->clock.step_s = 2.5e-3;
}

static void run(struct card *c, double seconds)
{
    for (double until_s = c->time_s + seconds; c->time_s < until_s;) {
        c->frame += PERIOD;
        c->time_s += PERIOD / RATE_HZ * (1 + c->slope);
        double late_s = -80e-6 * log(random_between(&c->seed, 0, 1));
        if (random_below(&c->seed, 50) == 0)
            late_s += random_between(&c->seed, 0, 5e-3);
        clock_add(&c->clock, c->frame, c->time_s + late_s);
    }
}

/* The phase is that of a low quantile, which is about 5 us late here. */
static void assert_knows(const struct card *c, double slope_ppm, double phase_us)
{
    assert_true(clock_is_ready(&c->clock));
    assert_near(1e6 * (c->clock.line.slope - c->slope), 0, slope_ppm);
    assert_near(1e6 * (clock_time_of(&c->clock, c->frame) - c->time_s), 0, phase_us);
    assert_near(clock_frame_at(&c->clock, clock_time_of(&c->clock, c->frame - 999)),
                (double)c->frame - 999, 1e-3);
}

TEST(it_locks_fast_and_then_narrows)
{
    struct card c;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        start(&c, seed);
        run(&c, 0.5);
        assert_knows(&c, 150, 60);
        run(&c, 3.5);
        assert_knows(&c, 4, 15);
        run(&c, 56);
        assert_knows(&c, 0.03, 7);
        assert_int_equal(c.clock.rate_changes, 0);
    }
}

TEST(a_step_in_phase_leaves_the_rate_alone)
{
    static const double steps_s[] = {60e-6, -300e-6, 2e-3, -2e-3, 5.3e-3, -8e-3, 0.4};
    struct card c;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        start(&c, seed);
        run(&c, 30);
        c.time_s += steps_s[seed % COUNT(steps_s)];
        double step_s = steps_s[seed % COUNT(steps_s)];
        bool is_borne = step_s > 0 && step_s < c.clock.step_s / 2; /* as mere lateness, for 20 s */
        run(&c, fabs(step_s) > c.clock.step_s ? 0.6 : is_borne ? 22 : 2.2);
        assert_knows(&c, 0.2, 20);
        assert_int_equal(c.clock.rate_changes, 0);
        assert_int_equal(c.clock.steps, 1);
    }
}

TEST(a_late_stretch_moves_nothing)
{
    struct card c;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        start(&c, seed);
        run(&c, 30);
        c.time_s += 400e-6;
        run(&c, 18);
        c.time_s -= 400e-6;
        assert_knows(&c, 0.2, 10);
        run(&c, 5);
        assert_int_equal(c.clock.steps + c.clock.rate_changes, 0);
    }
}

TEST(a_change_in_rate_is_followed)
{
    static const double changes[] = {20e-6, -50e-6, 400e-6, -3000e-6, 0.0884};
    struct card c;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        start(&c, seed);
        run(&c, 30);
        c.slope += changes[seed % COUNT(changes)];
        run(&c, changes[seed % COUNT(changes)] == 20e-6 ? 30 : 10); /* that may be lateness */
        assert_knows(&c, 1.5, 15);
        assert_at_least(c.clock.rate_changes, 1);
    }
}

TEST(a_recalled_rate_is_used_if_right_and_dropped_if_wrong)
{
    struct card c;
    for (uint64_t seed = 0; seed < SEEDS; seed++) {
        start(&c, seed);
        clock_recall(&c.clock, c.slope, false);
        run(&c, 0.1);
        assert_knows(&c, 0.01, 60);

        start(&c, seed);
        clock_recall(&c.clock, c.slope + 120e-6, false);
        run(&c, 5);
        assert_knows(&c, 4, 15);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_locks_fast_and_then_narrows),
        cmocka_unit_test(a_step_in_phase_leaves_the_rate_alone),
        cmocka_unit_test(a_late_stretch_moves_nothing),
        cmocka_unit_test(a_change_in_rate_is_followed),
        cmocka_unit_test(a_recalled_rate_is_used_if_right_and_dropped_if_wrong),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
