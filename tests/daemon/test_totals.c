/* A group's total latency, and growth after faults, in the simulated daemon. */
#include "daemon/script.h"

#define HOUSE DEN_SECTION KITCHEN_SECTION

/* The needs of the two members, rounded up to half a millisecond. */
#define DEN_MS 29.5
#define KITCHEN_MS 16.5

static double total_ms(const char *name)
{
    return 1e3 * bridge(name)->sides[TO].link.total_s;
}

static void make_late(const char *name, double growth_s)
{
    worker(name, TO)->links[0]->growth_s = growth_s;
    worker(name, TO)->links[0]->memory.report.underruns++;
    world_wait(1);
}

TEST(an_absent_member_counts_with_its_last_need)
{
    start_with(HOUSE);
    assert_near(total_ms("kitchen"), DEN_MS, 1e-4);
    assert_int_equal(logged("info: group house: total latency 29.5 ms, for bridge den"), 1);
    world_plug(DAC, false);
    restart();
    assert_near(total_ms("kitchen"), DEN_MS, 1e-4);
    ask("remove den");
    assert_near(total_ms("kitchen"), DEN_MS, 1e-4);
    reload_with(KITCHEN_SECTION);
    assert_near(total_ms("kitchen"), KITCHEN_MS, 1e-4);

    /* The same name on another card says nothing about that card's need. */
    reload_with(KITCHEN_SECTION "[bridge den]\nfrom = jack:a\nto = usb:X9\ngroup = house\n");
    assert_near(total_ms("kitchen"), KITCHEN_MS, 1e-4);
}

TEST(an_unplugged_card_of_a_cards_section_counts_until_it_is_forgotten)
{
    start_with("[cards]\nmatch = Dac, Amp\nserver = jack:a\ngroup = house\n");
    assert_near(total_ms("Amp-playback"), DEN_MS, 1e-4);
    world_plug(DAC, false);
    restart();
    assert_near(total_ms("Amp-playback"), DEN_MS, 1e-4);
    ask("forget Amp-playback");
    assert_near(total_ms("Amp-playback"), DEN_MS, 1e-4);
    ask("forget Dac-playback");
    assert_near(total_ms("Amp-playback"), 19, 1e-4); /* the need of Amp-capture */

    world_plug(DAC, true);
    world_wait(SETTLE_S);
    reload_with("[cards]\nmatch = Amp\nserver = jack:a\ngroup = house\n[cards rest]\nmatch = "
                "Dac\nserver = jack:a\ngroup = yard\n");
    assert_near(total_ms("Amp-playback"), 19, 1e-4);
    ask("remove Dac-playback");
    assert_near(total_ms("Amp-playback"), 19, 1e-4);
}

TEST(a_higher_need_counts_at_once_and_a_lower_one_when_it_has_held)
{
    start_with(HOUSE);
    world.cards[DAC].latency_s += 0.010;
    world_wait(0.1);
    assert_near(total_ms("kitchen"), DEN_MS + 10, 1e-4);
    world.cards[DAC].latency_s -= 0.001; /* as a card does from one opening to the next */
    world_wait(SETTLE_S);
    assert_near(total_ms("kitchen"), DEN_MS + 10, 1e-4);
    world.cards[DAC].latency_s -= 0.009;
    world_wait(1.9);
    assert_near(total_ms("kitchen"), DEN_MS + 10, 1e-4);
    world_wait(0.2);
    assert_near(total_ms("kitchen"), DEN_MS, 1e-4);
}

TEST(extra_latency_and_a_floor_move_the_total_and_restart_nothing)
{
    start_with(HOUSE);
    uint32_t link_id = bridge("kitchen")->link_id;
    ask("set kitchen to_extra_latency=20ms from_extra_latency=7ms");
    assert_near(total_ms("den"), KITCHEN_MS + 20, 1e-4);
    ask("set kitchen latency=50ms");
    assert_near(total_ms("den"), 77.5, 1e-4);
    assert_int_equal(bridge("kitchen")->link_id, link_id);
    assert_near(worker("den", FROM)->command.links[0].port_latency_s[1], 0.0775, 1e-7);
    assert_near(worker("den", FROM)->command.links[1].port_latency_s[0], 0.0775, 1e-7);
}

TEST(a_total_from_version_0_3_0_stands_in_only_until_the_needs_are_known)
{
    world.state_text = strdup("{\"version\": 1, \"groups\": {\"house\": {\"total_us\": 200000}}}");
    world_plug(DAC, false);
    start_with(HOUSE);
    assert_near(total_ms("kitchen"), 200, 1e-4);
    world_plug(DAC, true);
    world_wait(SETTLE_S);
    assert_near(total_ms("kitchen"), DEN_MS, 1e-4);
    assert_null(strstr(world.state_text, "200"));
}

TEST(growth_is_logged_is_never_stored_and_goes_at_a_reload)
{
    start_with(HOUSE);
    make_late("den", 0.1);
    assert_near(total_ms("kitchen"), DEN_MS + 100, 1e-4);
    assert_int_equal(logged("warning: bridge den: latency grows to 109.0 ms: audio keeps arriving "
                            "up to 50.0 ms late"),
                     1);
    assert_int_equal(logged("info: bridge kitchen: locking: its latency is changing"), 1);
    world_plug(DAC, false);
    world_wait(SETTLE_S);
    assert_near(total_ms("kitchen"), DEN_MS + 100, 1e-4);
    ask("reload");
    assert_near(total_ms("kitchen"), DEN_MS, 1e-4);

    world_plug(DAC, true);
    world_wait(SETTLE_S);
    worker("den", TO)->status.end.buffer_growth_s = 0.02;
    world_wait(SETTLE_S);
    assert_near(total_ms("kitchen"), DEN_MS + 20, 1e-4);
    restart();
    assert_near(total_ms("kitchen"), DEN_MS, 1e-4);
}

TEST(growth_goes_by_itself_in_silence_once_the_faults_have_long_stopped)
{
    start_with(HOUSE);
    make_late("den", 0.1);
    world_wait(2000);
    assert_near(total_ms("kitchen"), DEN_MS + 100, 1e-4);
    world.silent_since_s = world.now_s;
    world_wait(9);
    assert_near(total_ms("kitchen"), DEN_MS + 100, 1e-4);
    world_wait(2);
    assert_near(total_ms("kitchen"), DEN_MS, 1e-4);
    assert_int_equal(logged("bridge den: latency no longer allows for earlier faults"), 1);

    worker("den", TO)->status.end.buffer_growth_s = 0.02;
    world_wait(300);
    make_late("den", 0); /* an underrun that adds nothing is a fault too */
    world_wait(590);
    assert_near(total_ms("kitchen"), DEN_MS + 20, 1e-4);
    world_wait(20);
    assert_near(total_ms("kitchen"), DEN_MS, 1e-4);
}

TEST(growth_stays_while_anything_that_it_would_move_has_sound)
{
    start_with(HOUSE "[bridge radio]\nfrom = jack:b\nto = usb:D1\n[bridge far]\nfrom = jack:b\nto "
                     "= alsa:hw:Wide\n");
    ask("set den mute=yes");
    make_late("den", 0.1);
    world_wait(700);
    assert_near(total_ms("kitchen"), DEN_MS + 100, 1e-4);
    ask("set kitchen mute=yes");
    world_wait(11);
    assert_near(total_ms("kitchen"), DEN_MS, 1e-4);

    worker("den", TO)->status.end.buffer_growth_s = 0.02;
    world_wait(700);
    assert_near(total_ms("kitchen"), DEN_MS + 20, 1e-4);
    ask("set radio mute=yes");
    world_wait(11);
    assert_near(total_ms("kitchen"), DEN_MS, 1e-4);
}

static void assert_counts(const char *name, bool from, bool to)
{
    assert_int_equal(bridge(name)->sides[FROM].counts, from);
    assert_int_equal(bridge(name)->sides[TO].counts, to);
}

TEST(a_total_runs_from_the_server_that_the_members_have_in_common)
{
    start_with(
        DEN_SECTION
        "[bridge out]\nfrom = jack:a\nto = jack:b\ngroup = house\n"
        "[bridge own]\nfrom = jack:a\nto = jack:a\nto_ports = system:playback_1\ngroup = house\n"
        "[bridge in]\nfrom = jack:b\nto = jack:a\ngroup = kit\n"
        "[bridge line]\nfrom = jack:a\nfrom_ports = system:capture_1\nto = jack:a\ngroup = kit\n"
        "[bridge alone]\nfrom = jack:b\nto = jack:a\n"
        "[bridge thru]\nfrom = jack:b\nfrom_ports = system:capture_1\nto = jack:b\nto_ports = "
        "system:playback_1\n"
        "[bridge cards]\nfrom = alsa:hw:Amp\nto = alsa:hw:Wide\n"
        "[cards]\nmatch = Mic*\nserver = jack:a\ngroup = kit\n");
    assert_counts("den", false, true);
    assert_counts("out", false, true);
    assert_counts("own", false, true);
    assert_counts("in", true, false);
    assert_counts("line", true, false);
    assert_counts("alone", true, true);
    assert_counts("thru", false, true);
    assert_counts("cards", true, true);
    assert_counts("Mic-capture", true, false);

    const struct worker_command *command = &worker("own", FROM)->command;
    assert_int_equal(command->ports[0].twin, 1);
    assert_false(command->ports[0].is_physical);
    assert_true(command->ports[0].is_on_desktop);
    assert_string_equal(command->twin_ports[0], "system:playback_1");
    assert_int_equal(command->own_clients[0], text_hash("House"));
    assert_int_equal(worker("alone", TO)->command.own_clients[0], 0);
    assert_int_equal(worker("alone", TO)->command.ports[0].twin, 0);
    assert_false(worker("own", TO)->command.ports[0].is_on_desktop);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCRIPT_TEST(an_absent_member_counts_with_its_last_need),
        SCRIPT_TEST(an_unplugged_card_of_a_cards_section_counts_until_it_is_forgotten),
        SCRIPT_TEST(a_higher_need_counts_at_once_and_a_lower_one_when_it_has_held),
        SCRIPT_TEST(extra_latency_and_a_floor_move_the_total_and_restart_nothing),
        SCRIPT_TEST(a_total_from_version_0_3_0_stands_in_only_until_the_needs_are_known),
        SCRIPT_TEST(growth_is_logged_is_never_stored_and_goes_at_a_reload),
        SCRIPT_TEST(growth_goes_by_itself_in_silence_once_the_faults_have_long_stopped),
        SCRIPT_TEST(growth_stays_while_anything_that_it_would_move_has_sound),
        SCRIPT_TEST(a_total_runs_from_the_server_that_the_members_have_in_common),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
