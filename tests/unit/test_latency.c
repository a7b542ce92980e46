/* The rules by which a link chooses its latency, and raises it after late audio. */
#include "link/latency.h"
#include "support/testing.h"

/* With these needs, 10.52 ms are the bare latency, and the margin is 5.5 ms. */
static const struct latency_needs usual = {
    .source_period_s = 10e-3, .sink_period_s = 10e-3, .filter_s = 0.5e-3};

static double start_ms(struct latency_needs needs)
{
    struct latency_memory memory = {0};
    return 1e3 * latency_choose(&memory, &needs, 0);
}

TEST(the_margin_depends_on_where_the_source_runs)
{
    struct latency_needs needs = usual;
    assert_near(1e3 * latency_min_s(needs.sink_period_s, needs.filter_s), 10.8, 1e-6);
    assert_near(start_ms(needs), 16.1, 1e-6);
    needs.behind_clients = true;
    assert_near(start_ms(needs), 21.1, 1e-6);
    needs.source_on_grid = true;
    assert_near(start_ms(needs), 21.6, 1e-6);
    needs.one_clock = true;
    assert_near(start_ms(needs), 12.1, 1e-6);
}

TEST(a_longer_filter_may_take_half_of_the_margin)
{
    struct latency_memory memory = {0};
    struct latency_needs needs = usual;
    latency_choose(&memory, &needs, 0);
    needs.filter_s += 2.5e-3;
    assert_near(1e3 * latency_choose(&memory, &needs, 0), 16.1, 1e-6);
    needs.filter_s += 0.5e-3;
    assert_near(1e3 * latency_choose(&memory, &needs, 0), 19.1, 1e-6);
}

TEST(a_new_period_or_a_client_before_the_source_moves_the_latency)
{
    struct latency_memory memory = {0};
    struct latency_needs needs = usual;
    latency_choose(&memory, &needs, 0);
    needs.source_period_s = 4e-3;
    assert_near(1e3 * latency_choose(&memory, &needs, 0), 13.1, 1e-6);
    needs.sink_period_s = 5e-3;
    assert_near(1e3 * latency_choose(&memory, &needs, 0), 8.1, 1e-6);
    needs.behind_clients = true;
    assert_near(1e3 * latency_choose(&memory, &needs, 0), 10.1, 1e-6);
    needs.behind_clients = false;
    assert_near(1e3 * latency_choose(&memory, &needs, 0), 10.1, 1e-6);
}

/* Returns the latency after two underruns, of audio that was late by `first_s` and `second_s`. */
static double after_underruns_ms(double first_s, double second_s, double apart_s)
{
    struct latency_memory memory = {0};
    struct latency_watch watch = {0};
    latency_choose(&memory, &usual, 0);
    latency_note_lateness(&watch, first_s);
    latency_review(&watch, &memory, &usual, 1000, true);
    latency_review(&watch, &memory, &usual, 1001, true);
    assert_int_equal(memory.growths, 0);
    latency_note_lateness(&watch, second_s);
    latency_review(&watch, &memory, &usual, 1000 + apart_s, false);
    assert_int_equal(memory.growths, 0);
    latency_review(&watch, &memory, &usual, 1000 + apart_s, true);
    assert_near(1e3 * latency_base_s(&memory, &usual), 16.1, 1e-6);
    return 1e3 * memory.auto_s;
}

TEST(two_underruns_within_ten_minutes_raise_the_latency)
{
    assert_near(after_underruns_ms(20e-3, 16e-3, 590), 35.8, 1e-6);
    assert_near(after_underruns_ms(20e-3, 16e-3, 610), 16.1, 1e-6);
    assert_near(after_underruns_ms(8e-3, 200e-3, 10), 30.8, 1e-6);
    assert_near(after_underruns_ms(1, 1, 10), 16.1 + 1e3 * LATENCY_MAX_GROWTH_S, 1e-6);
}

TEST(lost_frames_and_underruns_before_a_reset_do_not_count)
{
    struct latency_memory memory = {0};
    struct latency_watch watch = {0};
    for (unsigned i = 0; i < 6; i++) {
        latency_choose(&memory, &usual, 0);
        latency_note_lateness(&watch, 50e-3);
        if (i < 3)
            latency_note_loss(&watch);
        latency_review(&watch, &memory, &usual, i, true);
        if (i >= 3)
            latency_reset_growth(&watch, &memory);
    }
    assert_int_equal(memory.growths, 0);
}

TEST(lateness_that_recurs_in_every_window_is_allowed_for_without_an_underrun)
{
    struct latency_memory memory = {0};
    struct latency_watch watch = {0};
    latency_choose(&memory, &usual, 0);
    for (unsigned i = 0; i < 3; i++) {
        assert_int_equal(memory.growths, 0);
        assert_int_equal(latency_knows_source(&watch, 5e-3), i == 0);
        latency_note_arrival(&watch, 0.2 * i, i ? 20e-3 : 100e-3);
        latency_review(&watch, &memory, &usual, 0.2 * i, true);
    }
    assert_true(latency_knows_source(&watch, 5e-3));
    assert_near(1e3 * memory.auto_s, 35.8, 1e-6);
    assert_near(memory.lateness_s, 20e-3, 0);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_margin_depends_on_where_the_source_runs),
        cmocka_unit_test(a_longer_filter_may_take_half_of_the_margin),
        cmocka_unit_test(a_new_period_or_a_client_before_the_source_moves_the_latency),
        cmocka_unit_test(two_underruns_within_ten_minutes_raise_the_latency),
        cmocka_unit_test(lost_frames_and_underruns_before_a_reset_do_not_count),
        cmocka_unit_test(lateness_that_recurs_in_every_window_is_allowed_for_without_an_underrun),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
