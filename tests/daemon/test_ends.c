/* How the simulated daemon shares, opens, suspends and replaces its ends. */
#include "daemon/script.h"
#include "policy/bridge_status.h"

#define LOW_SECTION "[bridge low]\nfrom = alsa:hw:Wide\nto = jack:a\nchannels = 2\n"
#define HIGH_SECTION \
    "[bridge high]\nfrom = alsa:plughw:CARD=Wide,DEV=0\nfrom_channels = 3-4\nto = jack:b\n"
#define RADIO_SECTION "[bridge radio]\nfrom = jack:b\nto = alsa:hw:Amp\nto_release_after = 30s\n"

TEST(eight_bridges_from_one_card_have_nine_workers)
{
    unsigned count = 0;
    start_with("");
    for (unsigned i = 1; i <= 8; i++)
        assert_string_equal(
            daemon_request("add b%u from=alsa:hw:Wide from_channels=%u to=jack:a", i, i), "");
    world_wait(SETTLE_S);
    EACH_WORKER(w)
    count++;
    assert_int_equal(count, 9);
    assert_true(is_locked("b1") && is_locked("b8"));
    assert_int_equal(bridge("b1")->restarts, 0);
}

TEST(a_card_is_shared_however_it_is_spelt_unless_it_can_be_opened_twice)
{
    start_with(LOW_SECTION HIGH_SECTION);
    assert_ptr_equal(worker("low", FROM), worker("high", FROM));
    daemon_stop();
    world.cards[WIDE].card.many_substreams[1] = 1;
    start_with(LOW_SECTION HIGH_SECTION "[bridge x]\nfrom = alsa:hw:Wide,0,3\nto = jack:a\n"
                                        "[bridge y]\nfrom = alsa:hw:Wide,0,3\nto = jack:a\n[bridge "
                                        "z]\nfrom = alsa:hw:Wide,0,4\nto = jack:a\n");
    assert_ptr_not_equal(worker("low", FROM), worker("high", FROM));
    assert_ptr_not_equal(worker("x", FROM), worker("z", FROM));
}

TEST(keys_that_disagree_on_a_shared_card_are_refused_with_both_names)
{
    static const char *const keys[][2] = {{"rate=44100", "rate=48000"},
                                          {"period=64", "period=128"},
                                          {"periods=2", "periods=3"},
                                          {"format=S32", "format=S16"}};
    start_with("");
    for (size_t i = 0; i < COUNT(keys); i++) {
        ask("reload");
        assert_string_equal(
            daemon_request("add one from=alsa:hw:Wide to=jack:a from_%s", keys[i][0]), "");
        assert_string_equal(
            daemon_request("add same from=alsa:hw:Wide to=jack:a from_%s", keys[i][0]), "");
        assert_contains(daemon_request("add two from=alsa:hw:Wide to=jack:a from_%s", keys[i][1]),
                        "\"one\" and \"two\", which disagree on from_");
    }
    text_copy(world.config_text, sizeof world.config_text,
              LOW_SECTION "from_rate = 44100\n" HIGH_SECTION "from_rate = 48000\n");
    assert_contains(daemon_request("reload"), "\"low\" and \"high\", which disagree on from_rate");
    restart();
    assert_true(is_locked("low"));
    assert_int_equal(worker("low", FROM)->status.end.rate_hz, 44100);
    assert_contains(reason("high"), "disagree on from_rate");
    ask("reload"); /* a conflict that is there already does not stop one */
    ask("remove low");
    assert_true(is_locked("high"));
}

TEST(a_member_that_asks_for_what_the_card_lacks_waits_alone)
{
    static const char *const asks[][2] = {{"from_rate=96000", "cannot run at 96000 Hz"},
                                          {"from_format=S16", "lacks the format S16"},
                                          {"from_channels=9", "has no channel 9; it has 8"}};
    start_with(LOW_SECTION);
    pid_t pid = worker("low", FROM)->pid;
    for (size_t i = 0; i < COUNT(asks); i++) {
        assert_string_equal(daemon_request("add odd from=alsa:hw:Wide to=jack:a %s", asks[i][0]),
                            "");
        world_wait(SETTLE_S);
        assert_true(is_locked("low"));
        assert_contains(reason("odd"), asks[i][1]);
        ask("remove odd");
    }
    assert_true(pid <= worker("low", FROM)->pid);
}

TEST(a_playing_card_is_opened_again_only_for_what_it_does_not_give)
{
    start_with(LOW_SECTION);
    pid_t pid = worker("low", FROM)->pid;
    ask("add same from=alsa:hw:Wide to=jack:b channels=2 from_rate=48000 from_format=S32 "
        "from_period=192");
    ask("remove same");
    assert_int_equal(worker("low", FROM)->pid, pid);
    static const char *const keys[] = {"from_rate=44100", "from_period=64", "from_periods=3",
                                       "from_channels=5"};
    for (size_t i = 0; i < COUNT(keys); i++) {
        pid = worker("low", FROM)->pid;
        assert_string_equal(daemon_request("add b%zu from=alsa:hw:Wide to=jack:b %s", i, keys[i]),
                            "");
        world_wait(1);
        assert_int_not_equal(worker("low", FROM)->pid, pid);
        assert_true(is_locked("low"));
    }
    const struct end_spec *spec = &worker("low", FROM)->spec;
    assert_true(spec->config.rate_hz == 44100 && spec->config.period_frames == 64 &&
                spec->config.periods == 3);
}

TEST(channels_follow_the_rule_and_the_card)
{
    start_with(
        "[bridge mono]\nfrom = usb:M1\nto = alsa:hw:Amp\n[bridge port]\nfrom = usb:M2\nto = "
        "jack:a\n"
        "[bridge wide]\nfrom = alsa:hw:Wide\nto = jack:a\n[bridge all]\nfrom = jack:a\nto = "
        "alsa:hw:Wide\nchannels = all\n"
        "[bridge many]\nfrom = jack:a\nto = usb:D1\nto_channels = 3-4\nto_dither = always\n");
    assert_int_equal(bridge("mono")->channels, 2);
    assert_int_equal(bridge("port")->channels, 1);
    assert_int_equal(bridge("wide")->channels, 2);
    assert_contains(bridge("wide")->status.note.text,
                    "from: ALSA device \"hw:Wide\" has 8 channels, and all but the first 2 are "
                    "left out; set channels");
    assert_int_equal(logged("warning: bridge wide: from: ALSA device"), 1);
    assert_int_equal(bridge("all")->channels, 8);
    assert_string_equal(bridge("all")->status.note.text, "");
    assert_contains(reason("many"), "too few channels");
    assert_true(worker("many", TO)->command.always_dithers &&
                !worker("all", TO)->command.always_dithers);

    world_plug(WIDE, false);
    world_wait(SETTLE_S);
    assert_int_equal(worker("all", FROM)->port_count, 8);
    assert_true(worker("all", FROM)->command.is_suspended);
    restart();
    assert_int_equal(worker("all", FROM)->port_count, 0);
}

TEST(a_card_takes_its_period_from_the_server_unless_a_member_would_hear_that)
{
    world_run_server(SERVER_B, false);
    start_with(HIGH_SECTION "[bridge cards]\nfrom = alsa:hw:Amp\nto = usb:D1\n");
    assert_true(worker("high", FROM)->command.awaits_period &&
                !worker("cards", TO)->command.awaits_period);
    world_run_server(SERVER_B, true);
    world_wait(1);
    assert_false(worker("high", FROM)->command.awaits_period);
    assert_near(worker("high", FROM)->command.period_hint_s, 512 / 48000.0, 1e-9);
    reload_with(HIGH_SECTION LOW_SECTION);
    assert_near(worker("high", FROM)->command.period_hint_s, 512 / 48000.0, 1e-9);
    restart();
    assert_near(worker("high", FROM)->command.period_hint_s, 256 / 48000.0, 1e-9);
    world_run_server(SERVER_A, false);
    world_run_server(SERVER_B, false);
    world_wait(1);
    assert_near(worker("high", FROM)->command.period_hint_s, 256 / 48000.0, 1e-9);
}

TEST(a_desktop_device_keeps_its_name_and_its_channels_while_a_member_plays)
{
    start_with(DEN_SECTION);
    const struct desktop_spec *desktop = &worker("den", FROM)->command.desktop;
    assert_string_equal(desktop->name, "den");
    assert_true(desktop->channels == 2 && desktop->has_alsa_order);
    ask("add sub from=jack:a from_name=House from_channels=3 to=alsa:hw:Wide");
    assert_int_equal(desktop->channels, 3);
    ask("remove sub");
    assert_true(desktop->channels == 3 && worker("den", FROM)->port_count == 2);
    assert_string_equal(desktop->name, "den");
    daemon_stop();
    start_with(DEN_SECTION KITCHEN_SECTION
               "[bridge wired]\nfrom = jack:a\nto = jack:b\nto_ports = system:playback_1\n");
    assert_string_equal(worker("den", FROM)->command.desktop.name, "House");
    assert_false(worker("wired", FROM)->command.desktop.has_alsa_order);
    assert_int_equal(worker("wired", TO)->command.desktop.channels, 0);
}

TEST(a_desktop_device_learns_the_channel_order_of_a_card_that_comes_late)
{
    world.cards[WIDE].has_usb_order = true;
    start_with("[bridge film]\nfrom = jack:a\nto = alsa:hw:Wide\nchannels = 6\n");
    assert_true(worker("film", FROM)->command.desktop.has_usb_order);
    daemon_stop();
    world_plug(WIDE, false);
    start_with("[bridge film]\nfrom = jack:a\nto = alsa:hw:Wide\nchannels = 6\n");
    assert_false(worker("film", FROM)->command.desktop.has_usb_order);
    world_plug(WIDE, true);
    world_wait(2);
    assert_true(worker("film", FROM)->command.desktop.has_usb_order);
    world_plug(WIDE, false);
    world_wait(2);
    assert_true(worker("film", FROM)->command.desktop.has_usb_order);
}

TEST(a_card_is_released_when_all_of_its_bridges_have_been_silent)
{
    start_with(RADIO_SECTION KITCHEN_SECTION);
    ask("set radio mute=yes");
    world_wait(100);
    assert_true(is_locked("radio"));
    for (unsigned i = 0; i < 2; i++) {
        world.silent_since_s = world.now_s;
        world_wait(29);
        assert_non_null(worker("radio", TO)->card);
        world_wait(2);
        assert_null(worker("radio", TO)->card);
        assert_int_equal(world.reserved.wanted, 0);
        assert_string_equal(reason("radio"),
                            "to: ALSA device \"hw:Amp\" is released until there is sound");
        world_wait(100);
        world.silent_since_s = INFINITY;
        world_wait(1);
        assert_true(is_locked("kitchen"));
    }
    assert_int_equal(logged("info: bridge radio: waiting"), 1);
    assert_int_equal(logged("bridge radio: lock"), 2); /* only the first locking and locked */
}

TEST(an_end_runs_on_for_a_short_outage_of_the_other)
{
    start_with("[bridge b]\nfrom = alsa:hw:Amp\nto = usb:D1\n" LOW_SECTION);
    world_plug(DAC, false);
    world_plug(WIDE, false);
    world_wait(4.9);
    assert_true(worker("b", FROM)->card && !worker("low", TO)->command.is_suspended);
    world_wait(0.2);
    assert_true(!worker("b", FROM)->card && worker("low", TO)->command.is_suspended);
    assert_string_equal(reason("b"), "to: USB card \"D1\" is not there; from: ALSA device "
                                     "\"hw:Amp\" is left free until the other card is there");
    assert_int_equal(bridge("b")->restarts, 1);
}

TEST(a_hung_worker_is_named_and_replaced)
{
    start_with(LOW_SECTION);
    for (int in_library = 0; in_library < 2; in_library++) {
        struct fake_worker *w = worker("low", TO);
        pid_t pid = w->pid;
        w->is_hung = world.needs_turn = true;
        w->memory->due_s = world.now_s;
        w->memory->in_library = in_library;
        world_wait(2.5);
        assert_true(is_locked("low"));
        world_wait(1.5);
        assert_true(is_locked("low") && worker("low", TO)->pid != pid);
        worker("low", TO)->memory->in_library = false;
    }
    assert_true(logged("waiting: to: its worker hung, and is being replaced"));
    assert_true(logged("waiting: to: JACK server \"a\" does not answer; it is busy"));
    assert_int_equal(bridge("low")->restarts, 2);

    worker("low", TO)->is_hung = true; /* and so it ignores the request to stop */
    daemon_stop();
}

TEST(a_worker_that_keeps_dying_is_restarted_ever_more_slowly)
{
    start_with(LOW_SECTION);
    static const double pauses_s[] = {0, 0.05, 0.1, 0.2, 0.4, 0.8, 0.8};
    for (size_t i = 0; i < COUNT(pauses_s); i++) {
        double ended_s = world.now_s;
        worker_end(worker("low", FROM), "ended: Aborted");
        do
            world_wait(0.01);
        while (!worker_of(bridge("low"), FROM));
        assert_near(world.now_s - ended_s, pauses_s[i] + 0.01, 0.011);
    }
    assert_true(logged("waiting: from: its worker ended: Aborted"));
}

TEST(the_daemon_is_ready_when_the_ports_are_there_or_after_three_seconds)
{
    double deadline_s = INFINITY, started_s = world.now_s;
    text_copy(world.config_text, sizeof world.config_text,
              "[cards]\nserver = jack:a\n" HIGH_SECTION);
    world_run_server(SERVER_B, false);
    daemon_start();
    assert_false(daemon_is_ready(&supervisor.model, started_s, world.now_s, &deadline_s));
    assert_near(deadline_s, started_s + 3, 1e-9);
    assert_true(daemon_is_ready(&supervisor.model, started_s, deadline_s, &deadline_s));
    world_wait(0.4);
    assert_true(daemon_is_ready(&supervisor.model, started_s, world.now_s, &deadline_s));
    bridge("Dac-playback")->sides[FROM].end->status.ready_ports = 1;
    assert_false(daemon_is_ready(&supervisor.model, started_s, world.now_s, &deadline_s));
    world_wait(SETTLE_S);
    assert_int_equal(logged("warning: bridge high: waiting: to: JACK server \"b\" is not running"),
                     1);
}

TEST(a_drift_is_saved_for_the_card_and_seldom)
{
    start_with(LOW_SECTION "[bridge mic]\nfrom = alsa:hw:Mic\nto = jack:a\n");
    uint32_t clock_id = worker("mic", FROM)->command.clock_id;
    world_wait(60);
    assert_contains(world.state_text, "\"millihertz\": 48003504");
    unsigned saves = world.saves;
    world.cards[MIC_1].drift += 1e-6;
    world_wait(3000);
    assert_int_equal(world.saves, saves);
    world_wait(700);
    assert_int_equal(world.saves, saves + 1);

    /* The twin takes over the name, but neither the drift nor the clock's history. */
    world_plug(MIC_1, false);
    world_plug(MIC_2, false);
    world_wait(1);
    world_plug(MIC_2, true);
    world.cards[MIC_2].is_busy = true;
    world_wait(1);
    assert_int_equal(worker("mic", FROM)->command.stored_rate_hz, 0);
    assert_int_not_equal(worker("mic", FROM)->command.clock_id, clock_id);
}

TEST(a_card_follows_its_sources_rate_while_no_other_bridge_has_sound)
{
    start_with(
        "[bridge album]\nfrom = alsa:hw:Amp\nfrom_rate = 44100\nto = usb:D1\nto_rate = source\n"
        "[bridge radio]\nfrom = jack:a\nto = usb:D1\nto_rate = source\nmute = yes\n");
    const struct worker_command *command = &worker("album", TO)->command;
    assert_int_equal(command->rate_hint_hz, 44100);
    ask("set radio mute=no");
    assert_int_equal(command->rate_hint_hz, 44100);
    ask("set album mute=yes");
    assert_int_equal(command->rate_hint_hz, 48000);
    ask("set radio mute=yes");
    assert_int_equal(command->rate_hint_hz, 48000);
    reload_with("[bridge radio]\nfrom = jack:a\nto = usb:D1\n");
    assert_int_equal(worker("radio", TO)->command.rate_hint_hz, 0);
    assert_contains(daemon_request("add b from=alsa:hw:Amp from_rate=source to=jack:a"),
                    "only to_rate");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCRIPT_TEST(eight_bridges_from_one_card_have_nine_workers),
        SCRIPT_TEST(a_card_is_shared_however_it_is_spelt_unless_it_can_be_opened_twice),
        SCRIPT_TEST(keys_that_disagree_on_a_shared_card_are_refused_with_both_names),
        SCRIPT_TEST(a_member_that_asks_for_what_the_card_lacks_waits_alone),
        SCRIPT_TEST(a_playing_card_is_opened_again_only_for_what_it_does_not_give),
        SCRIPT_TEST(channels_follow_the_rule_and_the_card),
        SCRIPT_TEST(a_card_takes_its_period_from_the_server_unless_a_member_would_hear_that),
        SCRIPT_TEST(a_desktop_device_keeps_its_name_and_its_channels_while_a_member_plays),
        SCRIPT_TEST(a_desktop_device_learns_the_channel_order_of_a_card_that_comes_late),
        SCRIPT_TEST(a_card_is_released_when_all_of_its_bridges_have_been_silent),
        SCRIPT_TEST(an_end_runs_on_for_a_short_outage_of_the_other),
        SCRIPT_TEST(a_hung_worker_is_named_and_replaced),
        SCRIPT_TEST(a_worker_that_keeps_dying_is_restarted_ever_more_slowly),
        SCRIPT_TEST(the_daemon_is_ready_when_the_ports_are_there_or_after_three_seconds),
        SCRIPT_TEST(a_drift_is_saved_for_the_card_and_seldom),
        SCRIPT_TEST(a_card_follows_its_sources_rate_while_no_other_bridge_has_sound),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
