/* Bridges that come and go, and what the daemon remembers of them. */
#include "system/fixture.h"

#define UNWIRED "[bridge main]\nfrom = @a\nfrom_period = 2048\nto = @B\n" AMPLE_LATENCY

#define WIRE "main-out:capture_1"

static bool state_holds(const char *part)
{
    return studio_run(&studio, A, "grep -q %s %s/state.json", part, studio.folder) == 0;
}

/* Sound takes longer than that. */
static void await_wiring(void)
{
    AWAIT(studio_number(&studio, 0, "peak") > 0.8);
}

static bool is_listed(const char *part)
{
    return studio_ctl(&studio, "connections") == 0 && strstr(studio.output, part);
}

TEST(connections_made_and_undone_by_hand_outlast_the_daemon)
{
    start_all(UNWIRED);
    connect_by_hand(B, WIRE, "system:playback_1");
    await_sound();
    restart_daemon();
    await_sound();
    disconnect_by_hand(B, "main-out:capture_1", "system:playback_1");
    restart_daemon(); /* at once */
    await_wiring();
    assert_false(is_connected(B, "main-out:capture_1", "system:"));
}

TEST(a_script_that_waits_for_the_ports_is_remembered_whenever_it_comes)
{
    start_all(UNWIRED);
    for (unsigned start = 0; start < 10; start++) {
        studio_stop_daemon(&studio, SIGTERM);
        pid_t script = studio_spawn(&studio, B,
                                    "until timeout -s KILL 15 jack_connect " WIRE
                                    " system:playback_1 2>/dev/null; do :; done");
        require(studio_start_daemon(&studio));
        AWAIT(is_listed("system:playback_1"));
        process_end(script, SIGTERM);
        assert_int_equal(studio_ctl(&studio, "forget main"), 0);
    }
}

TEST(a_connection_that_comes_before_its_server_is_reported_is_remembered)
{
    studio_write_config(&studio, UNWIRED);
    require(studio_start_daemon(&studio));
    await_reason("is not running");
    kill(studio.daemon, SIGSTOP);
    require(studio_start_server(&studio, B, false));
    connect_by_hand(B, WIRE, "system:playback_1");
    double since_s = card_time_s();
    AWAIT(card_tape_s(studio.card[B]) > since_s + 0.5); /* for the worker to tell of it */
    kill(studio.daemon, SIGCONT);
    AWAIT(is_listed("system:playback_1"));
}

TEST(a_connection_can_be_listed_and_forgotten_and_remembering_turned_off)
{
    start_all(UNWIRED);
    connect_by_hand(B, WIRE, "system:playback_1");
    connect_by_hand(B, "main-out:capture_2", "system:playback_2");
    AWAIT(is_listed("system:playback_1") && is_listed("main-out:capture_2"));
    assert_int_equal(studio_ctl(&studio, "forget main system:playback_3"), 1);
    assert_int_equal(studio_ctl(&studio, "forget main system:playback_2"), 0);
    restart_daemon();
    await_sound();
    assert_false(is_connected(B, "main-out:capture_2", "system:"));

    studio_write_config(&studio, "remember_connections = no\n" UNWIRED);
    restart_daemon();
    await_wiring();
    assert_false(is_connected(B, WIRE, "system:"));
}

TEST(what_a_program_or_the_config_wired_is_not_remembered)
{
    start_all(UNWIRED "to_ports = next-in:playback_[1-2]\n[bridge next]\nfrom = @B\nto = @B\n");
    await_wiring();
    assert_int_equal(studio_run(&studio, B, "jack_rec -f %s/take.wav -d 1 " WIRE, studio.folder),
                     0);
    studio_run(&studio, B, "jack_disconnect " WIRE " next-in:playback_1");
    AWAIT(is_connected(B, WIRE, "next-in:"));
    assert_true(is_listed("No connections"));
    studio_write_config(&studio, UNWIRED "[bridge next]\nfrom = @B\nto = @B\n");
    assert_int_equal(studio_ctl(&studio, "reload"), 0);
    await_wiring();
    assert_false(is_connected(B, WIRE, "next-in:"));
}

/* As the release that brought the file wrote it. Its drift is wrong, and so can be told from a
 * measured one. */
TEST(a_state_file_of_0_2_0_gives_its_connections_and_its_drift)
{
    studio_run(&studio, A,
               "echo '{\"version\": 1, \"clocks\": {\"alsa:card_a\": {\"rate_hz\": 48000, "
               "\"millihertz\": 48002880}, \"jack\": {\"rate_hz\": 48000, \"millihertz\": "
               "47998080}}, \"connections\": {\"main-out@jack\": [{\"channel\": 1, \"port\": "
               "\"system:playback_1\"}], \"Far-capture@jack\": [{\"channel\": 2, \"port\": "
               "\"desk:in\"}]}}' >%s/state.json",
               studio.folder);
    require(studio_start_server(&studio, B, false));
    studio_write_config(&studio,
                        "[bridge main]\nfrom = @a\nfrom_period = 2048\nto = jack\n" AMPLE_LATENCY);
    studio.daemon =
        studio_spawn(&studio, B, "exec vernierd --config %s/vernier.conf", studio.folder);
    double drift_ppm;
    AWAIT(fabs(drift_ppm = studio_number(&studio, 0, "drift_ppm")) > 0);
    assert_near(drift_ppm, 100, 0.01);
    await_sound();
    assert_int_equal(studio_stop_daemon(&studio, SIGTERM), 0);
    assert_true(state_holds("desk:in") && state_holds("main-out@jack:vernier"));
}

TEST(a_bad_state_file_costs_one_line_and_a_later_one_is_kept)
{
    static const char *const texts[] = {"{\"version\": 1, \"clo",
                                        "{\"version\": 2, \"future\": 1}"};
    require(studio_start_server(&studio, B, false));
    studio_write_config(&studio, UNWIRED "to_ports = system:playback_[1-2]\n");
    for (size_t i = 0; i < COUNT(texts); i++) {
        studio_run(&studio, A, "echo '%s' >%s/state.json", texts[i], studio.folder);
        require(studio_start_daemon(&studio));
        await_sound();
        assert_int_equal(studio_stop_daemon(&studio, SIGTERM), 0);
        assert_int_equal(studio_logged(&studio, "state file"), i + 1);
    }
    assert_true(state_holds("future"));
}

TEST(adding_and_removing_a_bridge_leaves_the_others_whole)
{
    start_all(UNWIRED "to_ports = system:playback_[1-2]\n");
    await_sound();
    double since_s = card_time_s();
    assert_int_equal(studio_ctl(&studio, "add more from=alsa:card_a to=alsa:card_a qualty=fast"),
                     1);
    assert_contains(studio.output, "did you mean \"quality\"");
    assert_int_equal(studio_ctl(&studio, "add main from=alsa:card_a to=jack"), 1);
    assert_int_equal(studio_ctl(&studio, "add from=alsa:card_a to=alsa:card_a"), 0);
    assert_true(studio_says(&studio, 1, "name", "card_a") &&
                json_is_true(studio_field(&studio, 1, "added")));
    AWAIT(studio_number(&studio, 1, "peak") > 0.8);
    assert_int_equal(studio_ctl(&studio, "remove card_a"), 0);
    AWAIT(!studio_field(&studio, 1, "name"));
    await_sound();
    assert_clean_since(since_s, true);
}

TEST(one_line_runs_a_bridge_until_its_terminal_goes)
{
    studio.daemon = studio_spawn(&studio, A,
                                 "exec vernierd from=alsa:card_a from_period=2048 "
                                 "to=alsa:card_b to_period=2048 to_periods=4 latency=200ms");
    await_sound();
    assert_int_equal(studio_stop_daemon(&studio, SIGHUP), 0);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        STUDIO_TEST(connections_made_and_undone_by_hand_outlast_the_daemon),
        STUDIO_TEST(a_script_that_waits_for_the_ports_is_remembered_whenever_it_comes),
        STUDIO_TEST(a_connection_that_comes_before_its_server_is_reported_is_remembered),
        STUDIO_TEST(a_connection_can_be_listed_and_forgotten_and_remembering_turned_off),
        STUDIO_TEST(what_a_program_or_the_config_wired_is_not_remembered),
        STUDIO_TEST(a_state_file_of_0_2_0_gives_its_connections_and_its_drift),
        STUDIO_TEST(a_bad_state_file_costs_one_line_and_a_later_one_is_kept),
        STUDIO_TEST(adding_and_removing_a_bridge_leaves_the_others_whole),
        STUDIO_TEST(one_line_runs_a_bridge_until_its_terminal_goes),
    };
    cmocka_set_test_filter(argc > 1 ? argv[1] : "*");
    return cmocka_run_group_tests(tests, NULL, NULL);
}
