/* Cards on the kernel's own drivers.
 * Arguments: how often to plug a card, and a pattern of tests. */
#include <sys/stat.h>

#include "kernel/guest.h"

#define USB_FIFO_S 0.002 /* inside the card, where no driver sees it */

static unsigned plugs;

TEST(the_rate_is_chosen_before_the_channels)
{
    studio.card[A]->channels = 10;
    studio.card[A]->doubles_rate = true;
    usb_attach(A, "Adat", HIGH_SPEED);
    start_all(BRIDGE "from = alsa:hw:Adat\n" TO_SERVER);
    guest_hear();
    assert_near(end_number("from", "rate_hz"), 48000, 0);
    assert_at_most(end_number("from", "period_frames"), 256);
    studio_run(&studio, B, "vernierctl devices");
    assert_contains(studio.output, "Adat");
}

TEST(a_desktop_speaker_has_the_channel_order_of_its_usb_card)
{
    studio.card[B]->channels = 6;
    usb_attach(B, "Six", HIGH_SPEED);
    guest_start_pipewire();
    start_all("[bridge film]\nfrom = pipewire\nto = alsa:hw:Six\nchannels = 6\n");
    AWAIT((sleep_s(0.3),
           studio_run(&studio, A, "pw-cli info film | grep -F FL,FR,FC,LFE,RL,RR") == 0));
}

/* The card is opened before the server's period is known, and then again. */
TEST(a_server_with_a_short_period_costs_no_gap_at_the_start)
{
    studio.period_frames[A] = studio.period_frames[B] = 128;
    usb_attach(A, "Mic", HIGH_SPEED);
    start_all(BRIDGE "from = alsa:hw:Mic\n" TO_SERVER);
    for (unsigned start = 0; start < 4; start++) {
        guest_hear();
        assert_near(end_number("from", "period_frames"), 128, 0);
        assert_count("underruns", 0);
        studio_stop_daemon(&studio, SIGTERM);
        require(studio_start_daemon(&studio));
    }
}

TEST(starting_costs_a_server_with_a_short_period_no_xrun)
{
    studio.period_frames[B] = 64;
    usb_attach(A, "Mic", HIGH_SPEED);
    start_all(BRIDGE "from = alsa:hw:Mic\n" TO_SERVER);
    for (unsigned start = 0; start < 8; start++) {
        AWAIT(studio_number(&studio, 0, "peak") > 0.8);
        restart_daemon();
    }
    studio_run(&studio, B, "grep XRun %s/others.log", studio.folder);
    assert_string_equal(studio.output, "");
}

TEST(short_periods_on_a_slow_bus_get_enough_buffer_from_the_start)
{
    studio.period_frames[A] = 64;
    studio.periods = 3;
    usb_attach(B, "Phones", FULL_SPEED);
    start_all(BRIDGE FROM_SERVER "to = alsa:hw:Phones\n");
    guest_hear();
    assert_near(end_number("to", "period_frames"), 63, 0); /* so as not to be the server's */
    assert_int_equal(studio_logged(&studio, "running out of buffer"), 0);
}

TEST(very_short_periods_on_a_fast_bus_lock)
{
    usb_attach(B, "Phones", HIGH_SPEED);
    start_all(BRIDGE FROM_SERVER "to = alsa:hw:Phones\nto_period = 32\n");
    double start_s = card_time_s();
    AWAIT((sleep_s(0.5), studio_says(&studio, 0, "state", "locked")));
    assert_at_most(card_time_s() - start_s, 12);
    assert_clean_since(start_s + 1, true);
}

static void check_duplex(const char *first, const char *second)
{
    studio.card[B]->implicit_feedback = true;
    studio_run(&studio, B, "echo Y,Y,Y,Y >/sys/module/snd_usb_audio/parameters/implicit_fb");
    usb_attach(B, "Duplex", HIGH_SPEED);
    studio_run(&studio, B, "echo N,N,N,N >/sys/module/snd_usb_audio/parameters/implicit_fb");
    require(studio_start_server(&studio, A, false));
    start_all("");
    assert_int_equal(studio_ctl(&studio, first), 0);
    AWAIT(studio_number(&studio, 0, "peak") > 0.8);
    assert_int_equal(studio_ctl(&studio, second), 0);
    AWAIT(studio_number(&studio, 1, "peak") > 0.8);
    assert_at_most(guest_hear().delay_s, 0.06);
    assert_at_least(studio_number(&studio, 0, "peak"), 0.8);
}

#define ADD_CAPTURE "add in from=alsa:hw:Duplex to=jack"
#define ADD_PLAYBACK "add out from=jack 'from_ports=system:capture_[1-2]' to=alsa:hw:Duplex"

TEST(duplex_works_with_capture_first)
{
    check_duplex(ADD_CAPTURE, ADD_PLAYBACK);
}

TEST(duplex_works_with_playback_first)
{
    check_duplex(ADD_PLAYBACK, ADD_CAPTURE);
}

TEST(usb_playback_reports_its_latency_and_survives_a_replug)
{
    usb_attach(B, "Phones", FULL_SPEED);
    start_all(BRIDGE FROM_SERVER "to = alsa:front:CARD=Phones\n");
    AWAIT(studio_says(&studio, 0, "state", "locked"));
    double true_s = guest_hear().delay_s - USB_FIFO_S;
    assert_near(port_latency_s(A, "system:capture_1", "capture") +
                    port_latency_s(A, "system:capture_1", "playback"),
                true_s, 1.5e-3);
    usb_plug(B, false);
    await_reason("is not there");
    usb_plug(B, true);
    assert_near(guest_hear().delay_s - USB_FIFO_S, true_s, 3e-3);
}

TEST(usb_cards_can_be_shared_through_dsnoop_and_dmix)
{
    usb_attach(A, "Mic", FULL_SPEED);
    usb_attach(B, "Phones", FULL_SPEED);
    start_all(BRIDGE "from = alsa:default:CARD=Mic\nto = alsa:default:CARD=Phones\n");
    assert_near(guest_hear().level, TONE_LEVEL, 0.01);
}

TEST(a_loopback_card_carries_sound)
{
    start_all(BRIDGE FROM_SERVER
              "to = alsa:hw:Loopback,0\n[bridge back]\nfrom = alsa:hw:Loopback,1\n" TO_SERVER);
    assert_near(guest_hear().level, TONE_LEVEL, 0.01);
}

/* The two may differ by one packet of the bus. */
TEST(two_cards_in_a_group_are_one_input_of_a_server)
{
    usb_attach(A, "First", HIGH_SPEED);
    usb_attach(B, "Second", HIGH_SPEED);
    start_all("[bridge first]\nfrom = alsa:hw:First\nfrom_period = 512\nto = @B\nto_name = "
              "kit\ngroup = kit\n"
              "[bridge second]\nfrom = alsa:hw:Second\nto = @B\nto_name = kit\nto_channels = "
              "3-4\ngroup = kit\n");
    AWAIT((sleep_s(0.5), studio_says(&studio, 0, "state", "locked") &&
                             studio_says(&studio, 1, "state", "locked")));
    assert_near(delay_of_inputs_s(B, 1, guest_hear) - delay_of_inputs_s(B, 3, guest_hear), 0,
                125e-6);
}

static pid_t play_into_loopback(unsigned rate_hz, unsigned channels, unsigned bytes)
{
    FILE *file = fopen("/tmp/tone", "w");
    require(file);
    for (unsigned i = 0; i < 4 * rate_hz * channels; i++) {
        unsigned frame = i / channels;
        int32_t word =
            (int32_t)(0x1p31 * TONE_LEVEL * sin(2 * PI * CARD_TONE_HZ * frame / rate_hz));
        fwrite((char *)&word + sizeof word - bytes, bytes, 1, file);
    }
    fclose(file);
    return studio_spawn(&studio, A,
                        "exec aplay -q -D hw:Loopback,0,0 -f S%u_LE -r %u -c %u /tmp/tone",
                        8 * bytes, rate_hz, channels);
}

TEST(each_player_on_a_loopback_card_chooses_its_own_format)
{
    static const unsigned players[][3] = {{48000, 2, 2}, {44100, 1, 4}, {32000, 2, 2}};
    start_all(BRIDGE "from = alsa:hw:Loopback,1,0\n" TO_SERVER);
    for (size_t i = 0; i < COUNT(players); i++) {
        await_reason("waits for a player");
        pid_t player = play_into_loopback(players[i][0], players[i][1], players[i][2]);
        double since_s = card_time_s();
        sleep_s(1);
        assert_near(card_listen(studio.card[B], since_s + 0.3, since_s + 0.9).silent_s, 0, 0);
        guest_hear();
        assert_near(end_number("from", "rate_hz"), players[i][0], 0);
        process_end(player, SIGTERM);
    }
    await_reason("waits for a player");
    assert_count("underruns", 0);
    if (studio_logged(&studio, "bridge main") != 1)
        fail_msg("%s", studio.output);
}

TEST(hda_locks_in_both_directions)
{
    start_all(BRIDGE FROM_SERVER
              "to = alsa:hw:Intel\n[bridge back]\nfrom = alsa:hw:Intel\n" TO_SERVER);
    for (size_t bridge = 0; bridge < 2; bridge++)
        AWAIT(studio_says(&studio, bridge, "state", "locked"));
    assert_at_least(studio_number(&studio, 0, "peak"), 0.8);
}

TEST(twins_are_told_apart_by_serial_number)
{
    usb_attach(B, "Twin", FULL_SPEED);
    usb_attach(A, "Twin", FULL_SPEED);
    start_all(BRIDGE "from = usb:a\nto = usb:b\n");
    guest_hear();
    usb_plug(A, false);
    usb_plug(B, false);
    usb_plug(A, true);
    usb_plug(B, true);
    guest_hear();
}

TEST(a_plugged_card_is_bridged_and_keeps_its_connections)
{
    studio.card[A]->channels = 4;
    usb_attach(B, "Own", FULL_SPEED);
    start_all("[cards]\nserver = @B\nmatch = usb\n");
    usb_attach(A, "Mic", FULL_SPEED);
    double plugged_s = now_s();
    AWAIT(has_port(B, "Mic-capture:capture_4") && has_port(B, "Mic-playback:playback_4"));
    assert_at_most(now_s() - plugged_s, 2);
    assert_false(has_port(B, "Own-playback"));
    connect_by_hand(B, "Mic-capture:capture_1", "system:playback_1");
    guest_hear();

    usb_plug(A, false);
    AWAIT(!has_port(B, "Mic-"));
    assert_int_equal(studio_stop_daemon(&studio, SIGTERM), 0);
    require(studio_start_daemon(&studio));
    usb_plug(A, true);
    guest_hear();
}

TEST(a_card_is_given_up_to_jackd_and_taken_back)
{
    pid_t bus = studio_spawn(&studio, A,
                             "exec dbus-daemon --session --nofork --address=unix:path=/tmp/bus");
    AWAIT(access("/tmp/bus", F_OK) == 0);
    setenv("DBUS_SESSION_BUS_ADDRESS", "unix:path=/tmp/bus", 1);
    usb_attach(A, "Mic", FULL_SPEED);
    start_all(BRIDGE "from = alsa:hw:Mic\n" TO_SERVER);
    guest_hear();
    unsetenv("JACK_NO_AUDIO_RESERVATION");
    require(studio_start_server(&studio, A, false));
    await_silence();
    studio_stop_server(&studio, A, SIGTERM);
    guest_hear();
    process_end(bus, SIGTERM);
}

static size_t state_bytes(void)
{
    char path[128];
    struct stat file;
    snprintf(path, sizeof path, "%s/state.json", studio.folder);
    return stat(path, &file) ? 0 : (size_t)file.st_size;
}

static struct usage usage_after(unsigned count, size_t *state)
{
    for (unsigned i = 0; i < count; i++) {
        usb_plug(A, true);
        AWAIT((sleep_s(0.1), has_port(B, "Mic-capture") && has_port(B, "Mic-playback")));
        usb_plug(A, false);
        AWAIT((sleep_s(0.1), process_children(studio.daemon, "", &(pid_t){0}, 1) == 0));
    }
    AWAIT(!studio_field(&studio, 0, "name"));
    sleep_s(0.1); /* for the daemon to see that we have hung up */
    *state = state_bytes();
    return process_usage(studio.daemon);
}

TEST(plugging_leaves_nothing_behind)
{
    size_t state_before, state_after;
    usb_attach(A, "Mic", FULL_SPEED);
    start_all("[cards]\nserver = @B\nmatch = Mic\n");
    connect_by_hand(B, "Mic-capture:capture_1", "system:playback_1");
    AWAIT((sleep_s(0.1), state_bytes() > 0));
    struct usage before = usage_after(10, &state_before), after = usage_after(plugs, &state_after);
    print_message("after 10 plugs and %u more: %zu and %zu descriptors, %zu and %zu KiB, %zu and "
                  "%zu bytes of state\n",
                  plugs, before.descriptors, after.descriptors, before.private_kib,
                  after.private_kib, state_before, state_after);
    assert_at_most(after.descriptors, (double)before.descriptors);
    assert_at_most(after.private_kib, (double)before.private_kib + 32);
    assert_at_most(state_after, (double)state_before);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        GUEST_TEST(the_rate_is_chosen_before_the_channels),
        GUEST_TEST(a_desktop_speaker_has_the_channel_order_of_its_usb_card),
        GUEST_TEST(a_server_with_a_short_period_costs_no_gap_at_the_start),
        GUEST_TEST(starting_costs_a_server_with_a_short_period_no_xrun),
        GUEST_TEST(short_periods_on_a_slow_bus_get_enough_buffer_from_the_start),
        GUEST_TEST(very_short_periods_on_a_fast_bus_lock),
        GUEST_TEST(duplex_works_with_capture_first),
        GUEST_TEST(duplex_works_with_playback_first),
        GUEST_TEST(usb_playback_reports_its_latency_and_survives_a_replug),
        GUEST_TEST(usb_cards_can_be_shared_through_dsnoop_and_dmix),
        GUEST_TEST(two_cards_in_a_group_are_one_input_of_a_server),
        GUEST_TEST(a_loopback_card_carries_sound),
        GUEST_TEST(each_player_on_a_loopback_card_chooses_its_own_format),
        GUEST_TEST(hda_locks_in_both_directions),
        GUEST_TEST(twins_are_told_apart_by_serial_number),
        GUEST_TEST(a_plugged_card_is_bridged_and_keeps_its_connections),
        GUEST_TEST(a_card_is_given_up_to_jackd_and_taken_back),
        GUEST_TEST(plugging_leaves_nothing_behind),
    };
    plugs = argc > 1 ? (unsigned)strtoul(argv[1], NULL, 10) : 10;
    cmocka_set_test_filter(argc > 2 ? argv[2] : "*");
    return cmocka_run_group_tests(tests, NULL, NULL);
}
