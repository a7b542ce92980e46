/* Bridges that come and go, and what the daemon remembers of them. */
#include "system/fixture.h"

#define UNWIRED "[bridge main]\nfrom = @a\nfrom_period = 2048\nto = @B\n" AMPLE_LATENCY

static void restart(void)
{
    assert_int_equal(studio_stop_daemon(&studio, SIGTERM), 0);
    require(studio_start_daemon(&studio));
}

static bool state_holds(const char *part)
{
    return studio_run(&studio, A, "grep -q %s %s/state.json", part, studio.folder) == 0;
}

TEST(connections_made_and_undone_by_hand_outlast_the_daemon)
{
    start_all(UNWIRED);
    AWAIT(studio_run(&studio, B, "jack_connect main-out:capture_1 system:playback_1") == 0);
    await_sound();
    restart();
    await_sound();
    assert_int_equal(studio_run(&studio, B, "jack_disconnect main-out:capture_1 system:playback_1"),
                     0);
    AWAIT(!state_holds("playback_1"));
    restart();
    AWAIT(studio_number(&studio, 0, "peak") > 0.8);
    assert_false(is_connected(B, "main-out:capture_1", "system:"));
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
    assert_int_equal(studio_ctl(&studio, "add more from=alsa:card_a to=alsa:card_a"), 0);
    AWAIT(studio_number(&studio, 1, "peak") > 0.8);
    assert_int_equal(studio_ctl(&studio, "remove more"), 0);
    AWAIT(!studio_field(&studio, 1, "name"));
    await_sound();
    assert_clean_since(since_s, true);
}

TEST(one_line_runs_a_bridge_with_no_file)
{
    studio.daemon = studio_spawn(&studio, A,
                                 "exec vernierd from=alsa:card_a from_period=2048 "
                                 "to=alsa:card_b to_period=2048 to_periods=4 latency=200ms");
    await_sound();
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        STUDIO_TEST(connections_made_and_undone_by_hand_outlast_the_daemon),
        STUDIO_TEST(a_bad_state_file_costs_one_line_and_a_later_one_is_kept),
        STUDIO_TEST(adding_and_removing_a_bridge_leaves_the_others_whole),
        STUDIO_TEST(one_line_runs_a_bridge_with_no_file),
    };
    cmocka_set_test_filter(argc > 1 ? argv[1] : "*");
    return cmocka_run_group_tests(tests, NULL, NULL);
}
