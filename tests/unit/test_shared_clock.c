/* Several ends on one clock: who pays for its timestamps, and whether they agree on its time. */
#include "link/shared_clock.h"
#include "support/random.h"
#include "support/testing.h"

#define ENDS 8
#define RATE_HZ 48000
#define PERIOD 256
#define SLOPE 70e-6

static struct server {
    struct clock_record records[ENDS];
    struct shared_clock shared_clocks[ENDS];
    bool runs[ENDS];
    struct cycle last[ENDS];
    unsigned timestamps[ENDS]; /* that each has paid for */
    uint32_t frame_pos;
    uint32_t driver; /* another number is another clock */
    double time_s, scatter_s;
    float resolution_s; /* which only the leader can know */
    bool clock_jumped;
    uint64_t seed;
} server;

static void start_end(size_t i)
{
    server.shared_clocks[i] =
        (struct shared_clock){server.records, &server.records[i], .count = ENDS};
    server.runs[i] = true;
    server.last[i].frames = 0;
}

static int start_server(void **state)
{
    (void)state;
    server = (struct server){.frame_pos = UINT32_MAX - 300000, .time_s = 1000, .scatter_s = 20e-6};
    for (size_t i = 0; i < ENDS; i++)
        start_end(i);
    return 0;
}

/* Each end would timestamp the cycle differently, and they run in any order. */
static void run_cycle(void)
{
    size_t first = random_below(&server.seed, ENDS);
    server.frame_pos += PERIOD;
    server.time_s += (1 + SLOPE) * PERIOD / RATE_HZ;
    for (size_t turn = 0; turn < ENDS; turn++) {
        size_t i = (first + turn) % ENDS;
        double late_s = 2e-6 * (double)i + random_between(&server.seed, 0, server.scatter_s);
        int64_t ns = llround(1e9 * (server.time_s + late_s));
        struct cycle cycle = {ns,
                              ns,
                              7 + server.driver,
                              server.frame_pos,
                              RATE_HZ,
                              PERIOD,
                              .clock_jumped = server.clock_jumped || !server.last[i].frames};
        if (!server.runs[i])
            continue;
        cycle.resolution_s =
            shared_clock_is_leader(&server.shared_clocks[i]) ? server.resolution_s : 0;
        cycle.no_timestamp = !shared_clock_wants_timestamp(&server.shared_clocks[i], ns);
        server.timestamps[i] += !cycle.no_timestamp;
        shared_clock_update(&server.shared_clocks[i], &cycle);
        server.last[i] = cycle;
    }
    server.clock_jumped = false;
}

static void run(double seconds)
{
    for (double until_s = server.time_s + seconds; server.time_s < until_s;)
        run_cycle();
}

static size_t leader(void)
{
    size_t found = ENDS;
    for (size_t i = 0; i < ENDS; i++) {
        if (server.runs[i] && shared_clock_is_leader(&server.shared_clocks[i])) {
            assert_int_equal(found, ENDS);
            found = i;
        }
    }
    require(found < ENDS);
    return found;
}

static void assert_agree(void)
{
    const struct estimate *led = &server.last[leader()].due;
    for (size_t i = 0; i < ENDS; i++) {
        if (!server.runs[i])
            continue;
        assert_true(server.last[i].due.ready);
        assert_near(server.last[i].due.time_ns - led->time_ns, 0, 3000);
        assert_near(server.last[i].due.drift, -SLOPE, 1e-6);
    }
}

TEST(one_pays_and_all_agree)
{
    run(10);
    assert_agree();
    for (size_t i = 0; i < ENDS; i++)
        assert_between(server.timestamps[i], i == leader() ? 500 : 0, i == leader() ? 1000 : 1);
}

TEST(followers_learn_that_the_leaders_timestamps_are_coarse)
{
    server.resolution_s = 1.0F / RATE_HZ;
    run(1);
    for (size_t i = 0; i < ENDS; i++)
        assert_near(server.last[i].resolution_s, server.resolution_s, 0);
}

TEST(a_locked_clock_takes_more_timestamps_the_more_they_scatter)
{
    const struct {
        double scatter_s, timestamps_per_s;
    } rows[] = {{1e-6, 13}, {8e-6, 13}, {24e-6, 26}, {100e-6, 56}};
    for (size_t i = 0; i < COUNT(rows); i++) {
        start_server(NULL);
        server.scatter_s = rows[i].scatter_s;
        run(70);
        server.timestamps[leader()] = 0;
        run(20);
        assert_agree();
        assert_near(server.timestamps[leader()] / 20.0, rows[i].timestamps_per_s, 3);
    }
}

TEST(a_short_line_keeps_its_timestamps_however_calm)
{
    server.scatter_s = 1e-6;
    run(6);
    server.timestamps[leader()] = 0;
    run(2);
    assert_between(server.timestamps[leader()] / 2.0, 50, 62);
}

TEST(a_leaders_death_costs_the_others_nothing)
{
    run(10);
    for (size_t left = ENDS; left > 1; left--) {
        uint32_t phase = server.last[leader()].due.epoch;
        server.records[leader()].lock.counter |=
            left == 2; /* the last dies in the middle of a write */
        server.runs[leader()] = false;
        run(0.05);
        if (left > 2) {
            assert_agree();
            assert_int_equal(server.last[leader()].due.epoch, phase);
        }
    }
    run(6);
    assert_agree();
}

/* The leader dies in the middle of a write, so its successor must start a new estimate. */
TEST(a_half_written_estimator_is_not_taken_over)
{
    for (size_t i = 2; i < ENDS; i++)
        server.runs[i] = false;
    run(10);
    size_t dead = leader();
    seqlock_write_begin(&server.records[dead].lock);
    server.runs[dead] = false;
    run(0.05);
    assert_at_least(server.last[leader()].due.rate_error, 100e-6);
}

TEST(a_newcomer_and_a_leader_that_thaws_fall_in_with_the_rest)
{
    run(10);
    size_t frozen = leader(), newcomer = (frozen + 1) % ENDS;
    server.runs[frozen] = false;
    start_end(newcomer);
    run(1);
    server.runs[frozen] = true;
    run(0.02);
    assert_agree();
}

TEST(after_an_xrun_nobody_goes_by_the_old_phase)
{
    run(10);
    for (unsigned xruns = 0; xruns < 20; xruns++) {
        server.time_s += 0.03;
        server.clock_jumped = true;
        for (unsigned cycles = 0; cycles < 50; cycles++) {
            run_cycle();
            for (size_t i = 0; i < ENDS; i++)
                if (server.last[i].due.ready || cycles > 2)
                    assert_near(1e-9 * (double)server.last[i].due.time_ns, server.time_s, 1e-3);
        }
    }
}

TEST(a_clock_that_comes_back_starts_from_its_drift)
{
    for (size_t i = 1; i < ENDS; i++)
        server.runs[i] = false;
    run(20);
    const struct estimate *due = &server.last[0].due;
    for (unsigned outages = 0; outages < 2; outages++) {
        server.driver = 2;
        run(0.05);
        assert_at_least(due->rate_error, 100e-6);
        server.driver = 0;
        run(0.05);
        assert_near(due->drift, -SLOPE, 1e-6);
        assert_between(due->rate_error, CLOCK_LOCK_ERROR, 30e-6);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup(one_pays_and_all_agree, start_server),
        cmocka_unit_test_setup(followers_learn_that_the_leaders_timestamps_are_coarse,
                               start_server),
        cmocka_unit_test_setup(a_locked_clock_takes_more_timestamps_the_more_they_scatter,
                               start_server),
        cmocka_unit_test_setup(a_short_line_keeps_its_timestamps_however_calm, start_server),
        cmocka_unit_test_setup(a_leaders_death_costs_the_others_nothing, start_server),
        cmocka_unit_test_setup(a_half_written_estimator_is_not_taken_over, start_server),
        cmocka_unit_test_setup(a_newcomer_and_a_leader_that_thaws_fall_in_with_the_rest,
                               start_server),
        cmocka_unit_test_setup(a_clock_that_comes_back_starts_from_its_drift, start_server),
        cmocka_unit_test_setup(after_an_xrun_nobody_goes_by_the_old_phase, start_server),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
