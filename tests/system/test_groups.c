/* A server's own card and another as one group; and `vernierctl measure`. */
#include "system/fixture.h"

#define SIGNAL "from = @B\nfrom_ports = system:capture_[1-2]\ngroup = Hall\n"
#define OWN "[bridge own]\n" SIGNAL "to = @B\nto_ports = system:playback_[1-2]\n"
#define OTHER                                                                               \
    "[bridge other]\n" SIGNAL "to = @a\nto_period = 1024\nto_periods = 9\nquality = best\n" \
    "latency = 120ms\n"

static double total_ms(size_t bridge)
{
    return studio_number(&studio, bridge, "total_latency_ms");
}

/* Card A is as much earlier as it is said to be slower. */
static bool are_in_step(double since_s, double extra_s)
{
    struct hearing a, b;
    return card_sounds(studio.card[A], since_s, &a) && card_sounds(studio.card[B], since_s, &b) &&
           fabs(a.delay_s + extra_s - b.delay_s) < 0.2e-3 && fabs(total_ms(0) - total_ms(1)) < 1e-3;
}

static double await_step(double extra_s)
{
    double since_s = card_time_s();
    AWAIT(are_in_step(since_s, extra_s));
    return total_ms(0);
}

TEST(members_are_in_step_through_a_replug_a_switch_and_a_restart)
{
    start_all(OWN OTHER "to_extra_latency = 3ms\n");
    double first_ms = await_step(3e-3);
    assert_near(first_ms, 120 + 8 * 1024 / 48.0 + 3 + 0.25, 0.3);
    AWAIT(fabs(1e3 * port_latency_s(B, "own-in:playback_1", "playback") - first_ms) < 0.03);
    AWAIT(fabs(1e3 * port_latency_s(B, "other-in:playback_1", "playback") - first_ms) < 0.03);

    double since_s = card_tape_s(studio.card[B]);
    studio.card[A]->unplugged = true;
    AWAIT(studio_says(&studio, 1, "reason", "is not there"));
    studio.card[A]->unplugged = false;
    assert_int_equal(studio_ctl(&studio, "set other quality=fast"), 0);
    assert_near(await_step(3e-3), first_ms, 1e-3);
    assert_int_equal(studio_ctl(&studio, "reload"), 0);
    assert_near(await_step(3e-3), first_ms, 1e-3);
    assert_int_equal(studio_ctl(&studio, "remove other"), 0);
    await_sound();
    assert_near(total_ms(0), first_ms, 1e-3);
    assert_clean_since(since_s, true);

    studio.card[A]->unplugged = true;
    restart_daemon();
    await_sound();
    assert_near(total_ms(0), first_ms, 1e-3);
}

TEST(a_members_latency_is_a_floor_and_the_total_follows_it)
{
    start_all(OWN OTHER);
    double first_ms = await_step(0);
    assert_int_equal(studio_ctl(&studio, "set other latency=220ms"), 0);
    assert_near(await_step(0), first_ms + 100, 1e-3);
    assert_int_equal(studio_ctl(&studio, "reload"), 0);
    AWAIT(fabs(await_step(0) - first_ms) < 1e-3);
    assert_int_equal(studio_ctl(&studio, "set own latency=1ms"), 0);
    assert_int_equal(studio_ctl(&studio, "set own group=none"), 1);
    assert_int_equal(studio_ctl(&studio, "set own group=none latency=50ms"), 0);
    AWAIT(fabs(studio_number(&studio, 0, "latency_ms") - 50) < 1e-3);
    assert_near(total_ms(1), first_ms, 1e-3);

    studio_write_config(&studio, OWN);
    restart_daemon();
    await_sound();
    assert_at_most(total_ms(0), first_ms - 50);
}

static int measure(const char *words)
{
    return studio_run(&studio, B, "vernierctl measure --seconds 1 %s", words);
}

TEST(measure_times_a_path_names_what_is_wrong_and_leaves_nothing)
{
    start_all("[bridge main]\nfrom = @B\nto = @B\ngain = -20dB\n" AMPLE_LATENCY);
    AWAIT(studio_number(&studio, 0, "latency_ms") > 0);
    assert_int_equal(measure("main-out:capture_1 main-in:playback_1"), 1);
    assert_contains(studio.output, "is the wrong port");
    assert_int_equal(measure("main-in:playback_1 main-out:capture_2"), 1);
    assert_contains(studio.output, "is silent");
    assert_int_equal(measure("main-in:playback_1 main-out:capture_1"), 0);
    assert_contains(studio.output, "round trip    200.000 ms");
    assert_contains(studio.output, "to_extra_latency");
    assert_int_equal(studio_ctl(&studio, "set main gain=20dB"), 0);
    assert_int_equal(measure("--json main-in:playback_1 main-out:capture_1"), 0);
    assert_contains(studio.output, "\"note\":\"the input is clipping");
    assert_false(has_port(B, "measure"));
    assert_int_equal(studio_ctl(&studio, "connections"), 0);
    assert_null(strstr(studio.output, "measure"));
}

TEST(measure_ends_though_its_server_has_frozen)
{
    require(studio_start_server(&studio, B, true));
    pid_t pid =
        studio_spawn(&studio, B, "exec vernierctl measure system:playback_1 system:capture_1");
    AWAIT(studio_run(&studio, B, "grep 'About to play' %s/others.log", studio.folder) == 0);
    kill(studio.server[B], SIGSTOP);
    int late_status = measure("system:playback_1 system:capture_1"), status = process_end(pid, 0);
    kill(studio.server[B], SIGCONT);
    assert_int_equal(late_status, 1);
    assert_contains(studio.output, "does not answer");
    assert_int_equal(status, 1);
    assert_int_equal(
        studio_run(&studio, B, "grep 'server has stopped' %s/others.log", studio.folder), 0);
}

/* The config claims 5 ms that the path does not have, so that much must be taken off again. */
TEST(measure_gives_the_extra_latency_with_its_sign_and_moves_no_total)
{
    start_all(
        "[bridge main]\nfrom = @B\nto = @B\ngroup = g\nto_extra_latency = 5ms\n" AMPLE_LATENCY);
    AWAIT(total_ms(0) > 0);
    double before_ms = total_ms(0);
    assert_int_equal(measure("--json main-in:playback_1 main-out:capture_1"), 0);
    json_t *result = json_loads(strchr(studio.output, '{'), 0, NULL);
    double round_trip_ms = json_number_value(json_object_get(result, "round_trip_ms"));
    double reported_ms = json_number_value(json_object_get(result, "reported_ms"));
    assert_at_least(reported_ms, round_trip_ms + 4.9);
    assert_near(json_number_value(json_object_get(result, "extra_latency_ms")),
                round_trip_ms - reported_ms, 1e-3);
    json_decref(result);
    assert_int_equal(measure("main-in:playback_1 main-out:capture_1"), 0);
    assert_contains(studio.output, "\nTake ");
    assert_near(total_ms(0), before_ms, 1e-3);
}

TEST(a_recording_has_the_cycles_of_both_ends_under_their_own_names)
{
    studio.period_frames[B] = 1024;
    start_all(JACK_BRIDGE AMPLE_LATENCY);
    await_sound();
    for (unsigned i = 0; i < 2; i++) {
        assert_int_equal(studio_run(&studio, A,
                                    "vernierctl --socket %s record main %s/take --seconds 1",
                                    studio.socket, studio.folder),
                         0);
        assert_int_equal(strstr(studio.output, "replacing the existing file") != NULL, i);
    }
    assert_int_equal(
        studio_run(&studio, A,
                   "cd %s; grep '^from .* frames=2048' take && grep '^to .* frames=1024' take",
                   studio.folder),
        0);
    assert_int_equal(studio_ctl(&studio, "metrics >/dev/full"), 1);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        STUDIO_TEST(members_are_in_step_through_a_replug_a_switch_and_a_restart),
        STUDIO_TEST(a_members_latency_is_a_floor_and_the_total_follows_it),
        STUDIO_TEST(measure_times_a_path_names_what_is_wrong_and_leaves_nothing),
        STUDIO_TEST(measure_gives_the_extra_latency_with_its_sign_and_moves_no_total),
        STUDIO_TEST(a_recording_has_the_cycles_of_both_ends_under_their_own_names),
        STUDIO_TEST(measure_ends_though_its_server_has_frozen),
    };
    cmocka_set_test_filter(argc > 1 ? argv[1] : "*");
    return cmocka_run_group_tests(tests, NULL, NULL);
}
