/* Cards that are plugged in and out, and shared with the desktop. */
#include "system/bus.h"
#include "system/plugs.h"

#define CARDS "[cards]\nserver = @B\n" AMPLE_LATENCY
#define NAMED \
    "[bridge main]\nfrom = alsa:hw:Mic\nto = @B\nto_ports = system:playback_[1-2]\n" AMPLE_LATENCY

static const struct plug mic = {0, "Mic", "Mic", "", "1-1", "0c", A};

static bool status_has(const char *part)
{
    return studio_ctl(&studio, "status") == 0 && strstr(studio.output, part);
}

static void replug(const struct plug *plug)
{
    plug_out(plug);
    AWAIT(!status_has(plug->id) && !has_port(B, plug->id));
    plug_in(plug);
}

TEST(only_matching_cards_are_bridged_and_the_rest_are_listed)
{
    plugs_begin();
    start_all(CARDS "except = hw:Webcam\n");
    assert_true(status_has("Waiting for a card"));
    plug_in(&(struct plug){1, "Webcam", "Webcam", "", "1-2", "0c", A});
    plug_in(&(struct plug){2, "PCH", "PCH", "", NULL, "0c", A});
    plug_in(&(struct plug){3, "Headset", "Headset", "", "1-3", "0c 1c", A});
    AWAIT(has_port(B, "Headset-capture:capture_2") && has_port(B, "Headset-capture-1:capture_2"));
    assert_null(studio_field(&studio, 2, "name"));
    assert_true(status_has("Webcam: left alone") && status_has("named under except"));
    assert_true(status_has("PCH: left alone") && status_has("not named under match"));
    assert_int_equal(studio_logged(&studio, "waiting"), 0);
}

TEST(a_mute_and_a_removal_outlast_a_replug_but_not_a_reload)
{
    plugs_begin();
    plug_in(&mic);
    start_all(CARDS);
    connect_by_hand(B, "Mic-capture:capture_1", "system:playback_1");
    await_sound();
    assert_int_equal(studio_ctl(&studio, "set Mic-capture mute=yes"), 0);
    replug(&mic);
    AWAIT(is_connected(B, "Mic-capture:capture_1", "system:") &&
          studio_number(&studio, 0, "latency_ms") > 0);
    assert_true(json_is_true(studio_field(&studio, 0, "mute")) && is_silent());

    assert_int_equal(studio_ctl(&studio, "remove Mic-capture"), 0);
    replug(&mic);
    AWAIT(status_has("is removed"));
    assert_null(studio_field(&studio, 0, "name"));
    assert_int_equal(studio_ctl(&studio, "reload"), 0);
    await_sound();
}

TEST(twins_keep_their_own_connections_in_any_order)
{
    struct plug first = {0, "Twin", "Twin", "A1", "1-1", "0c", A};
    struct plug second = {1, "Twin_1", "Twin", "B2", "1-2", "0c", A};
    plugs_begin();
    plug_in(&first);
    plug_in(&second);
    start_all(CARDS);
    connect_by_hand(B, "Twin-capture:capture_1", "system:playback_1");
    await_sound();
    plug_out(&first);
    plug_out(&second);
    first.serial = "B2";
    second.serial = "A1";
    plug_in(&first);
    plug_in(&second);
    AWAIT(is_connected(B, "Twin_1-capture:capture_1", "system:"));
    await_sound();
    assert_false(is_connected(B, "Twin-capture:capture_1", "system:"));
}

TEST(a_card_is_taken_from_the_desktop_only_while_the_server_runs)
{
    plugs_begin();
    plug_in(&mic);
    bus_start();
    bus_be_desktop();
    studio_write_config(&studio, NAMED);
    require(studio_start_daemon(&studio));
    AWAIT(bus_serve() && studio_logged(&studio, "left free"));
    assert_true(bus.releases == 0 && bus_claimant() == getpid());

    require(studio_start_server(&studio, B, false));
    AWAIT(bus_serve() && bus_claimant() == studio.daemon);
    await_sound();
    studio_stop_server(&studio, B, SIGTERM);
    AWAIT(!is_open(A) && bus_claimant() == 0);
}

TEST(two_daemons_both_give_way_to_a_higher_claim)
{
    plugs_begin();
    plug_in(&mic);
    bus_start();
    start_all(NAMED);
    AWAIT(bus_claimant() == studio.daemon);
    pid_t other = studio_spawn(&studio, B, "exec vernierd from=alsa:hw:Mic to=jack");
    AWAIT(studio_run(&studio, A, "grep 'Mic: locking' %s/others.log", studio.folder) == 0);
    assert_true(bus_claim());
    AWAIT(!is_open(A));
    await_reason("higher claim");
    bus_unclaim();
    await_sound();
    process_end(other, SIGTERM);
}

static void start_unprivileged(void)
{
    studio_write_config(&studio, "[bridge main]\nfrom = @a\nfrom_period = 2048\nto = @b\nto_period "
                                 "= 2048\nto_periods = 4\n" AMPLE_LATENCY);
    studio.daemon =
        studio_spawn(&studio, A, "exec prlimit --rtprio=0 %s vernierd --config %s/vernier.conf",
                     geteuid() ? "" : "setpriv --bounding-set=-sys_nice", studio.folder);
}

TEST(rtkit_is_asked_for_priority)
{
    bus_start();
    bus_be_rtkit();
    start_unprivileged();
    AWAIT(bus_serve() && bus.thread);
    assert_int_equal(studio_run(&studio, A, "ls /proc/%d/task/%u || ls /proc/%d/task/%u",
                                worker_of("from"), (unsigned)bus.thread, worker_of("to"),
                                (unsigned)bus.thread),
                     0);
}

TEST(a_stalled_bus_holds_up_no_sound)
{
    bus_start();
    kill(bus.daemon, SIGSTOP);
    start_unprivileged();
    await_sound();
    assert_count("restarts", 0);
}

static int tear_down(void **state)
{
    bus_stop();
    return fixture_tear_down(state);
}

#define PLUGGING_TEST(name) cmocka_unit_test_setup_teardown(name, fixture_set_up, tear_down)

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        PLUGGING_TEST(only_matching_cards_are_bridged_and_the_rest_are_listed),
        PLUGGING_TEST(a_mute_and_a_removal_outlast_a_replug_but_not_a_reload),
        PLUGGING_TEST(twins_keep_their_own_connections_in_any_order),
        PLUGGING_TEST(a_card_is_taken_from_the_desktop_only_while_the_server_runs),
        PLUGGING_TEST(two_daemons_both_give_way_to_a_higher_claim),
        PLUGGING_TEST(rtkit_is_asked_for_priority),
        PLUGGING_TEST(a_stalled_bus_holds_up_no_sound),
    };
    plugs_open();
    cmocka_set_test_filter(argc > 1 ? argv[1] : "*");
    return cmocka_run_group_tests(tests, NULL, NULL);
}
