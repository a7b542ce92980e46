/* The volume, and a fixed total latency, in the simulated daemon. */
#include "daemon/script.h"

#define HOUSE DEN_SECTION KITCHEN_SECTION
#define LINE_SECTION "[bridge line]\nfrom = alsa:hw:Amp\nto = jack:a\n"

/* Returns the level that the bridge's sink is told to play at. */
static double level_db(const char *name)
{
    const struct worker_command *command = &worker(name, TO)->command;
    size_t i = 0;
    while (command->links[i].id != bridge(name)->link_id)
        require(++i < command->link_count);
    return fmax(20 * log10(command->links[i].settings.gain), -200);
}

#define assert_level(name, db) assert_near(level_db(name), db, 0.01)

/* Somebody moves the control of the bridge's source. */
static void move_control(const char *name, float db, bool is_muted)
{
    struct volume_control *control = &worker(name, FROM)->status.end.volume;
    *control = (struct volume_control){control->moves + 1, db, is_muted};
    world_wait(1);
}

TEST(levels_steps_and_mutes_are_read_as_meant_or_refused)
{
    static const struct {
        const char *words;
        double db;
    } steps[] = {{"-20dB", -20},  {"3dB+", -17},   {"23dB-", -40},  {"toggle", -200},
                 {"toggle", -40}, {"50%", -18.06}, {"5%+", -15.58}, {"10%-", -20.81},
                 {"99dB+", 0},    {"0%", -200},    {"10%+", -60}};
    static const char *const refused[] = {"30",   "0",     "20dB", "+3dB", "-5%",
                                          "150%", "-3dB+", "3+",   "loud", "5%%"};
    start_with(DEN_SECTION "gain = -6dB\n");
    for (size_t i = 0; i < COUNT(steps); i++) {
        assert_string_equal(daemon_request("volume den %s", steps[i].words), "");
        assert_level("den", fmax(steps[i].db - 6, -200));
    }
    for (size_t i = 0; i < COUNT(refused); i++)
        assert_contains(daemon_request("volume den %s", refused[i]), "is not a volume");
    assert_contains(daemon_request("set den volume=0dB"), "vernierctl volume");
    assert_contains(daemon_request("set den gain=30%%"), "it takes a number with the unit dB");
    ask("volume den");
    assert_contains(daemon_reply(), "\"volume_db\": -60");
}

TEST(a_name_that_could_mean_either_is_refused)
{
    start_with(DEN_SECTION "[bridge house]\nfrom = jack:b\nto = alsa:hw:Wide\n");
    assert_contains(daemon_request("volume house -9dB"), "write bridge:house or group:house");
    assert_contains(daemon_request("volume attic -9dB"), "there is no bridge or group");
    ask("volume bridge:house -9dB");
    ask("volume group:HOUSE -12dB");
    assert_level("house", -9);
    assert_level("den", -12);
}

TEST(the_key_is_only_a_start_and_a_lowering_is_saved_at_once)
{
    start_with(DEN_SECTION "volume = -30dB\n");
    assert_level("den", -30);
    uint32_t link_id = bridge("den")->link_id;
    assert_string_equal(daemon_request("volume den -50dB"), "");
    assert_contains(world.state_text, "-50");
    reload_with(DEN_SECTION "volume = 100%\n");
    assert_int_equal(bridge("den")->link_id, link_id);
    daemon_kill();
    daemon_start();
    assert_level("den", -50);
    world.disk_is_full = true;
    assert_contains(daemon_request("volume den 3dB-"), "cannot be saved in /state: No space left");
    assert_level("den", -53);
}

TEST(a_card_is_no_louder_for_having_been_away_or_in_another_port)
{
    start_with("[cards]\nmatch = Dac, Amp\nserver = jack:a\ngroup = hall\n");
    ask("volume hall -20dB");
    ask("volume Dac-playback 10dB-");
    world_plug(DAC, false);
    world_wait(1);
    ask("volume hall 5dB-");
    world_plug(DAC, true);
    world_wait(SETTLE_S);
    assert_level("Dac-playback", -35);
    ask("volume Amp-playback -70dB");
    world_plug(AMP, false);
    world_wait(1);
    text_copy(world.cards[AMP].card.port, sizeof world.cards[AMP].card.port, "2-9");
    world_plug(AMP, true);
    world_wait(SETTLE_S);
    assert_level("Amp-playback", -70);
    ask("volume Dac-playback mute");
    ask("volume hall toggle");
    assert_level("Amp-playback", -200);
}

TEST(a_volume_that_cannot_be_read_starts_muted)
{
    static const char *const damages[] = {"", "{\"version\": 2}",
                                          "{\"version\": 1, \"clocks\": {}, \"connections\": {}, "
                                          "\"volumes\": {\"bridge den\": {\"volume_db\": 9}}}"};
    for (size_t i = 0; i < COUNT(damages); i++) {
        world_reset();
        world.had_volumes = true;
        world.state_text = strdup(damages[i]);
        start_with(DEN_SECTION);
        restart();
        assert_level("den", -200);
        assert_contains(bridge("den")->status.note.text, "its saved volume could not be read");
    }
    ask("volume den unmute");
    assert_level("den", -60);
    assert_string_equal(bridge("den")->status.note.text, "");

    world_reset();
    world.state_text = strdup("nonsense");
    start_with(DEN_SECTION);
    assert_level("den", 0);
}

TEST(an_ends_own_control_is_the_same_volume)
{
    start_with(HOUSE
               "[bridge sub]\nfrom = jack:a\nfrom_ports = House:monitor_FL\nto = alsa:hw:Wide\n");
    const struct volume_control *shown = &worker("den", FROM)->command.volume;
    ask("volume den -30dB");
    worker("den", FROM)->status.end.awaits_volume = worker("den", FROM)->status.end.is_pipewire =
        true;
    world_wait(1);
    assert_true(level_db("kitchen") == -200 && level_db("sub") == -200);
    worker("den", FROM)->status.end.awaits_volume = false;
    move_control("den", -10, false); /* at the start, the lower wins */
    assert_level("den", -30);
    assert_level("kitchen", -10);
    assert_level("sub", -10);
    move_control("den", -16, false);
    assert_level("den", -36);
    assert_contains(world.state_text, "-36");
    move_control("den", -16, true);
    assert_true(level_db("den") == -200 && level_db("sub") == -200);
    move_control("den", 6, false);
    assert_level("kitchen", 0);
    assert_level("den", -20);
    ask("volume house 25dB-");
    assert_true(shown->db == -25 && shown->moves == 4 && !shown->is_muted);

    worker_end(worker("den", FROM), "ended: Killed");
    world_wait(1);
    move_control("den", 0, false);
    assert_level("kitchen", -25);
}

TEST(a_cards_control_is_followed_only_while_the_key_allows_it)
{
    start_with(LINE_SECTION);
    move_control("line", -10, false);
    assert_level("line", -10);
    pid_t pid = worker("line", FROM)->pid;
    reload_with(LINE_SECTION "gain = -6dB\n");
    assert_int_equal(worker("line", FROM)->pid, pid);

    reload_with(LINE_SECTION "gain = -6dB\nfrom_follow_volume = no\n");
    world_wait(SETTLE_S);
    assert_true(worker("line", FROM)->spec.config.ignores_volume);
    move_control("line", -30, false);
    assert_level("line", -16);

    reload_with(LINE_SECTION "gain = -6dB\nfrom_follow_volume = yes\n");
    world_wait(SETTLE_S);
    assert_false(worker("line", FROM)->spec.config.ignores_volume);
    move_control("line", -30, false);
    assert_level("line", -36);
}

TEST(silence_is_judged_after_the_gain_and_before_the_volume)
{
    start_with(DEN_SECTION "gain = -20dB\nvolume = -30dB\nto_release_below = -40dB\n");
    assert_near(worker("den", FROM)->command.links[0].silence_level, 0.1, 1e-6);
    ask("status den");
    assert_contains(daemon_reply(), "\"sound\": true");
    ask("volume den mute");
    ask("status den");
    assert_contains(daemon_reply(), "\"sound\": false");
}

TEST(total_latency_fixes_a_groups_total_or_is_refused)
{
    start_with(HOUSE "total_latency = 60ms\n[bridge solo]\nfrom = jack:b\nto = alsa:hw:Wide\n");
    assert_near(bridge("den")->sides[TO].link.total_s, 0.060, 1e-7);
    assert_contains(daemon_request("set den total_latency=70ms"), "but 60 ms in \"kitchen\"");
    assert_contains(daemon_request("set den latency=20ms"), "cannot both be fixed in one group");
    assert_contains(daemon_request("set kitchen total_latency=20ms"),
                    "cannot be met by the bridge \"den\"");
    assert_contains(daemon_request("add b from=jack:a to=jack:b group=house total_latency=50ms"),
                    "same group");
    assert_contains(daemon_request("set solo total_latency=40ms latency=9ms"),
                    "cannot both be fixed");
    assert_contains(daemon_request("set solo total_latency=15ms"), "the least is 17.2 ms");
    ask("set solo total_latency=40ms");
    assert_true(is_locked("solo") && fabs(bridge("solo")->sides[TO].link.total_s - 0.040) < 1e-7);
    ask("remove kitchen");
    assert_near(bridge("den")->sides[TO].link.total_s, 0.060, 1e-7);
    text_copy(world.config_text, sizeof world.config_text, HOUSE "total_latency = 20ms\n");
    assert_contains(daemon_request("reload"), "the least is");
    reload_with(HOUSE);
    assert_near(bridge("den")->sides[TO].link.total_s, 0.0295, 1e-7);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        SCRIPT_TEST(levels_steps_and_mutes_are_read_as_meant_or_refused),
        SCRIPT_TEST(a_name_that_could_mean_either_is_refused),
        SCRIPT_TEST(the_key_is_only_a_start_and_a_lowering_is_saved_at_once),
        SCRIPT_TEST(a_card_is_no_louder_for_having_been_away_or_in_another_port),
        SCRIPT_TEST(a_volume_that_cannot_be_read_starts_muted),
        SCRIPT_TEST(an_ends_own_control_is_the_same_volume),
        SCRIPT_TEST(a_cards_control_is_followed_only_while_the_key_allows_it),
        SCRIPT_TEST(silence_is_judged_after_the_gain_and_before_the_volume),
        SCRIPT_TEST(total_latency_fixes_a_groups_total_or_is_refused),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
