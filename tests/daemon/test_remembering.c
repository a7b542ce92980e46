/* Which connections the simulated daemon remembers, and for whom. */
#include "daemon/script.h"
#include "policy/saved_connections.h"

#define MIC_SECTION "[bridge mic]\nfrom = alsa:hw:Mic\nto = jack:a\n"
#define AMP_SECTION "[bridge amp]\nfrom = jack:a\nto = alsa:hw:Amp\n"

static void connect_by_hand(const char *name, enum side side, unsigned channel,
                            enum port_index port)
{
    worker_connect(worker(name, side), channel, port, true, BY_HAND);
    world_wait(SETTLE_S);
}

/* Notes a connection to any port, as a worker would. */
static void note(const char *name, enum side side, const char *port, enum connection_origin origin)
{
    struct connection_change change = {{.origin = origin, .owner = origin == BY_PROGRAM},
                                       .is_kept = true};
    text_copy(change.connection.port, FULL_PORT_BYTES, port);
    saved_connections_note(&supervisor.model, bridge(name)->sides[side].end, &change);
}

static bool is_listed(const char *name, enum side side, const char *port)
{
    struct connection_list list = {0};
    require(saved_connections_for(&supervisor.model, bridge(name)->sides[side].end, &list));
    bool is_there = connection_list_find(&list, 0, port);
    connection_list_free(&list);
    return is_there;
}

TEST(connections_are_listed_and_forgotten_whether_their_bridge_is_there_or_not)
{
    start_with(AMP_SECTION MIC_SECTION);
    connect_by_hand("amp", FROM, 0, CAPTURE_1);
    connect_by_hand("amp", FROM, 1, CAPTURE_2);
    connect_by_hand("mic", TO, 0, PLAYBACK_1);
    for (unsigned i = 0; i < 2; i++) {
        ask("connections");
        assert_contains(daemon_reply(),
                        "{\"bridge\": \"amp\", \"server\": \"jack:a\", \"own_port\": "
                        "\"amp-in:playback_2\", \"port\": \"system:capture_2\"}");
        reload_with(MIC_SECTION);
    }
    assert_contains(daemon_request("forget amp system:playback_1"), "no connection is remembered");
    ask("forget amp amp-in:playback_1");
    assert_contains(daemon_reply(), "\"forgotten\": 1");
    reload_with(AMP_SECTION MIC_SECTION);
    assert_true(!worker("amp", FROM)->is_connected[0][CAPTURE_1] &&
                worker("amp", FROM)->is_connected[1][CAPTURE_2]);
    ask("forget amp system:capture_2");
    assert_true(worker("amp", FROM)->is_connected[1][CAPTURE_2]);
    restart();
    assert_true(!worker("amp", FROM)->is_connected[1][CAPTURE_2] &&
                worker("mic", TO)->is_connected[0][PLAYBACK_1]);
}

TEST(a_connection_belongs_to_its_card)
{
    start_with(MIC_SECTION);
    connect_by_hand("mic", TO, 0, PLAYBACK_1);
    for (enum card_index card = MIC_2; card >= MIC_1; card--) {
        world_plug(MIC_1, false);
        world_plug(MIC_2, false);
        world_wait(1);
        world_plug(card, true);
        world_wait(SETTLE_S);
        assert_int_equal(worker("mic", TO)->is_connected[0][PLAYBACK_1], card == MIC_1);
    }
}

TEST(a_connection_that_the_config_comes_to_name_goes_with_its_line)
{
    start_with(MIC_SECTION);
    connect_by_hand("mic", TO, 0, PLAYBACK_1);
    reload_with(MIC_SECTION "to_ports = system:playback_1, system:playback_2\nchannels = 1\n");
    assert_true(worker("mic", TO)->is_connected[0][PLAYBACK_1] &&
                worker("mic", TO)->is_connected[0][PLAYBACK_2]);
    worker_connect(worker("mic", TO), 0, PLAYBACK_2, false, BY_HAND);
    world_wait(1);
    assert_true(worker("mic", TO)->is_connected[0][PLAYBACK_2]);
    reload_with(MIC_SECTION);
    assert_false(worker("mic", TO)->is_connected[0][PLAYBACK_1] ||
                 worker("mic", TO)->is_connected[0][PLAYBACK_2]);
}

TEST(nothing_is_remembered_or_restored_if_the_config_says_so)
{
    start_with(MIC_SECTION);
    connect_by_hand("mic", TO, 0, PLAYBACK_1);
    reload_with("[daemon]\nremember_connections = no\n" MIC_SECTION);
    restart();
    assert_false(worker("mic", TO)->is_connected[0][PLAYBACK_1]);
    connect_by_hand("mic", TO, 0, PLAYBACK_2);
    assert_null(strstr(world.state_text, "playback_2"));
}

TEST(connections_of_version_0_2_0_go_to_the_first_card_that_turns_up)
{
    world.state_text =
        strdup("{\"version\": 1, \"connections\": {\"mic-out@jack:a\": [{\"channel\": 1, \"port\": "
               "\"system:playback_2\"}]},"
               "\"clocks\": {\"alsa:hw:Mic\": {\"rate_hz\": 44100, \"millihertz\": 44100441}}}");
    start_with("");
    ask("connections");
    assert_contains(daemon_reply(), "\"own_port\": \"mic-out, channel 1\"");
    world.cards[MIC_1].is_busy = true;
    reload_with(MIC_SECTION);
    assert_true(worker("mic", TO)->is_connected[0][PLAYBACK_2]);
    assert_near(worker("mic", FROM)->command.stored_drift, 10e-6, 1e-9);
    assert_int_equal(worker("mic", TO)->command.links[0].likely_rate_hz[FROM], 44100);
    daemon_stop();
    assert_true(strstr(world.state_text, "mic-out for ") && !strstr(world.state_text, "mic-out@"));
}

TEST(a_connection_between_two_bridges_is_saved_once_and_follows_a_twins_name)
{
    start_with(AMP_SECTION "[cards]\nmatch = Mic*\nserver = jack:a\n");
    note("amp", FROM, "Mic-capture:capture_1", BY_HAND);
    assert_false(is_listed("amp", FROM, "Mic-capture:capture_1"));
    note("Mic-capture", TO, "amp-in:playback_1", BY_PROGRAM);
    assert_false(is_listed("Mic-capture", TO, "amp-in:playback_1"));
    note("Mic-capture", TO, "amp-in:playback_1", BY_HAND);
    assert_true(is_listed("Mic-capture", TO, "amp-in:playback_1"));
    ask("forget amp");
    assert_false(is_listed("Mic-capture", TO, "amp-in:playback_1"));

    note("Mic-capture", TO, "amp-in:playback_1", BY_HAND);
    reload_with(AMP_SECTION
                "from_ports = Mic-capture:capture_1\n[cards]\nmatch = Mic*\nserver = jack:a\n");
    assert_false(is_listed("Mic-capture", TO, "amp-in:playback_1"));

    daemon_stop();
    start_with("[cards]\nmatch = Mic*, Amp\nserver = jack:a\n");
    note("Mic-capture", TO, "Amp-playback:playback_1", BY_HAND);
    world_plug(AMP, false);
    world_wait(1);
    assert_false(is_listed("Mic-capture", TO, "Amp-playback:playback_1"));
    text_copy(world.cards[DAC].card.id, CARD_ID_BYTES, "Amp");
    world_plug(AMP, true);
    world_wait(1);
    assert_true(is_listed("Mic-capture", TO, "Amp_1-playback:playback_1"));
}

TEST(a_full_disk_is_logged_once_and_the_save_is_tried_again)
{
    start_with(MIC_SECTION);
    world.disk_is_full = true;
    connect_by_hand("mic", TO, 0, PLAYBACK_1);
    world_wait(1000);
    assert_int_equal(logged("cannot write the state file in /state: No space left"), 1);
    world.disk_is_full = false;
    world_wait(61);
    assert_contains(world.state_text, "playback_1");
}

TEST(two_cards_with_one_serial_number_are_told_apart_by_their_ports_from_then_on)
{
    text_copy(world.cards[MIC_2].card.serial, sizeof world.cards[MIC_2].card.serial, "M1");
    start_with("[cards]\nmatch = Mic*\nserver = jack:a\n");
    connect_by_hand("Mic-capture", TO, 0, PLAYBACK_1);
    world_plug(MIC_1, false);
    restart();
    assert_false(worker("Mic_1-capture", TO)->is_connected[0][PLAYBACK_1]);
    assert_contains(bridge("Mic_1-capture")->key, "1-4");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCRIPT_TEST(connections_are_listed_and_forgotten_whether_their_bridge_is_there_or_not),
        SCRIPT_TEST(a_connection_belongs_to_its_card),
        SCRIPT_TEST(a_connection_that_the_config_comes_to_name_goes_with_its_line),
        SCRIPT_TEST(nothing_is_remembered_or_restored_if_the_config_says_so),
        SCRIPT_TEST(connections_of_version_0_2_0_go_to_the_first_card_that_turns_up),
        SCRIPT_TEST(a_connection_between_two_bridges_is_saved_once_and_follows_a_twins_name),
        SCRIPT_TEST(a_full_disk_is_logged_once_and_the_save_is_tried_again),
        SCRIPT_TEST(two_cards_with_one_serial_number_are_told_apart_by_their_ports_from_then_on),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
