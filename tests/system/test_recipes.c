/* Runs the manual's example files for shared ends, as they are shipped, on the virtual cards. Only
 * a long period and latency are added, for the machine's freezes. */
#include "system/plugs.h"

static void start_example(const char *path, const char *more_keys)
{
    char line[256], config[4096] = "";
    FILE *file = fopen(path, "re");
    require(file);
    while (fgets(line, sizeof line, file))
        snprintf(config + strlen(config), sizeof config - strlen(config), "%s%s", line,
                 *line == '[' ? more_keys : "");
    fclose(file);
    studio_write_config(&studio, config);
    require(studio_start_daemon(&studio));
}

static void await_workers(const char *side, unsigned count)
{
    AWAIT(studio_run(&studio, A, "test $(pgrep -c -P %d vernierd-%s) = %u", (int)studio.daemon,
                     side, count) == 0);
}

static bool are_in_step(double since_s)
{
    struct hearing a, b;
    return card_sounds(studio.card[A], since_s, &a) && card_sounds(studio.card[B], since_s, &b) &&
           fabs(a.delay_s - b.delay_s) < 0.2e-3;
}

/* The daemon's default server is the first, so that one is started on card B. */
TEST(two_interfaces_are_one_input_whose_ports_outlast_an_unplug)
{
    plugs_begin();
    studio.card[A]->channels = studio.card[B]->channels = 8;
    plug_in(&(struct plug){0, "First", "First", "", "1-1", "0c", A});
    plug_in(&(struct plug){1, "Second", "Second", "", "1-2", "0c", B});
    text_copy(studio.device[A], sizeof studio.device[A], "card_b");
    require(studio_start_server(&studio, A, true));
    start_example("conf/two-interfaces.conf", AMPLE_LATENCY);
    AWAIT(has_port(A, "kit:capture_16") && studio_number(&studio, 0, "peak") > 0.5 &&
          studio_number(&studio, 1, "peak") > 0.5);
    await_workers("to", 1);
    AWAIT(fabs(delay_of_inputs_s(A, 1, await_sound) - delay_of_inputs_s(A, 9, await_sound)) <
          0.2e-3);

    connect_by_hand(A, "kit:capture_1", "system:playback_3");
    connect_by_hand(A, "kit:capture_9", "system:playback_1");
    await_sound();
    double since_s = card_time_s();
    studio.card[A]->unplugged = true;
    await_reason("is not there");
    assert_true(is_connected(A, "kit:capture_1", "system:playback_3"));
    studio.card[A]->unplugged = false;
    AWAIT(studio_number(&studio, 0, "peak") > 0.5);
    assert_clean_since(since_s, true);
}

TEST(one_player_reaches_two_dacs_in_step)
{
    plugs_begin();
    plug_in(&(struct plug){0, "Den", "Den", "", "1-1", "0p", A});
    plug_in(&(struct plug){1, "Kitchen", "Kitchen", "", "1-2", "0p", B});
    require(studio_start_server(&studio, A, false));
    start_example("conf/two-dacs.conf", AMPLE_LATENCY);
    connect_by_hand(A, "system:capture_1", "House:playback_1");
    connect_by_hand(A, "system:capture_2", "House:playback_2");
    double since_s = card_time_s();
    AWAIT(are_in_step(since_s));
    assert_int_equal(studio_ctl(&studio, "status"), 0);
    assert_contains(studio.output, "GROUP");
    assert_contains(studio.output, "TOTAL");

    since_s = card_time_s();
    assert_int_equal(studio_ctl(&studio, "remove den"), 0);
    assert_int_equal(studio_ctl(&studio, "reload"), 0);
    await_sound();
    assert_clean_since(since_s, true);
    assert_int_equal(studio_ctl(&studio, "volume house -20dB"), 0);
    assert_contains(studio.output, "kitchen: -20.0 dB, 46%");
    AWAIT(fabs(studio_number(&studio, 0, "peak") - TONE_LEVEL / 10) < 0.01);
    assert_int_equal(studio_ctl(&studio, "wait den sound --seconds 30"), 0);
    assert_int_equal(studio_ctl(&studio, "wait den silence --seconds 1"), 1);
    assert_int_equal(studio_ctl(&studio, "volume house mute"), 0);
    assert_int_equal(studio_ctl(&studio, "wait den silence"), 0);
    assert_int_equal(studio_ctl(&studio, "wait attic silence"), 1);
}

TEST(a_crossover_splits_one_card_between_two_dacs)
{
    plugs_begin();
    studio.card[A]->channels = 4;
    studio.card[A]->wired_channel = 2;
    plug_in(&(struct plug){0, "Loopback", "Stand-in", "", "1-1", "1c", A});
    plug_in(&(struct plug){1, "Tops", "Tops", "", "1-2", "0p", A});
    plug_in(&(struct plug){2, "Sub", "Sub", "", "1-3", "0p", B});
    start_example("conf/headless-crossover.conf",
                  AMPLE_LATENCY "from_period = 2048\nto_period = 2048\n");
    await_sound();
    await_workers("from", 1);
    AWAIT(studio_number(&studio, 0, "latency_ms") > 0 &&
          !studio_says(&studio, 0, "state", "waiting"));
    assert_at_most(studio_number(&studio, 0, "peak"), 1e-3);
}

TEST(two_players_are_mixed_into_one_dac_and_clipped_once)
{
    plugs_begin();
    plug_in(&(struct plug){0, "Loopback", "Stand-in", "", "1-1", "1c", A});
    plug_in(&(struct plug){1, "DAC", "DAC", "", "1-2", "0p", B});
    start_example("conf/two-players.conf", AMPLE_LATENCY "from_period = 2048\nto_period = 2048\n");
    assert_near(await_sound().level, TONE_LEVEL, 0.02);
    await_workers("to", 1);
    assert_count("clipped_samples", 0);
    assert_int_equal(studio_ctl(&studio, "set radio gain=0dB"), 0);
    AWAIT(studio_number(&studio, 0, "clipped_samples") > 0);
    assert_int_equal(studio_ctl(&studio, "remove music"), 0);
    assert_near(await_sound().level, TONE_LEVEL, 0.02);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        STUDIO_TEST(two_interfaces_are_one_input_whose_ports_outlast_an_unplug),
        STUDIO_TEST(one_player_reaches_two_dacs_in_step),
        STUDIO_TEST(a_crossover_splits_one_card_between_two_dacs),
        STUDIO_TEST(two_players_are_mixed_into_one_dac_and_clipped_once),
    };
    plugs_open();
    cmocka_set_test_filter(argc > 1 ? argv[1] : "*");
    return cmocka_run_group_tests(tests, NULL, NULL);
}
