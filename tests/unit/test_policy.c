/* The small decisions of daemon/policy that the daemon's simulation does not reach. */
#include <errno.h>

#include "policy/card_claims.h"
#include "policy/connections.h"
#include "policy/overrides.h"
#include "policy/retry.h"
#include "policy/saved_drift.h"
#include "policy/server_state.h"
#include "policy/sharing.h"
#include "policy/true_rate.h"
#include "support/testing.h"

TEST(every_pause_is_bounded_and_starts_short_again)
{
    assert_near(retry_open_pause_s(0.1, 0), 0.1, 0);
    assert_near(retry_open_pause_s(0.1, 4), 0.5, 0);
    assert_near(retry_open_pause_s(0.1, 1e6), 1, 0);
    assert_near(retry_open_pause_s(RETRY_ON_EVENT, 1e6), 10, 0);
    assert_near(retry_reopen_pause_s(0.5, 0.1), 0.205, 1e-9);
    assert_near(retry_reopen_pause_s(0.5, 0.9), 1, 0);
    assert_near(retry_reopen_pause_s(2, 0.9), 0, 0);

    struct rtkit_backoff backoff = {0};
    static const double asked_s[] = {0, 25, 125, 525, 925};
    size_t asked = 0;
    for (unsigned second = 0; second < 1000; second++)
        if (retry_rtkit(&backoff, false, second))
            assert_true(second == asked_s[asked++ % COUNT(asked_s)]);
    assert_int_equal(asked, COUNT(asked_s));
    assert_false(retry_rtkit(&backoff, true, 1000));
    assert_true(retry_rtkit(&backoff, false, 1001));
    assert_false(retry_rtkit(&backoff, false, 1025));
    assert_true(retry_rtkit(&backoff, false, 1026));
}

TEST(saves_are_spaced_by_their_urgency)
{
    struct save_schedule s = {.save_at_s = INFINITY, .saved_s = -INFINITY};
    assert_true(isinf(save_schedule_update(&s, SAVE_NOTHING, 0)));
    assert_near(save_schedule_update(&s, SAVE_SOME_TIME, 0), 60, 0);
    assert_near(save_schedule_update(&s, SAVE_SOON, 1), 2, 0);
    save_schedule_note(&s, -EAGAIN, 2);
    assert_near(s.save_at_s, 2.1, 1e-9);
    save_schedule_note(&s, 0, 3);
    assert_near(save_schedule_update(&s, SAVE_SOON, 4), 8, 0);
    for (unsigned i = 0; i < 3; i++)
        save_schedule_note(&s, -ENOSPC, 100);
    assert_near(save_schedule_update(&s, SAVE_SOME_TIME, 100), 104, 0);

    assert_true(drift_is_worth_reporting(50e-6, 1e-6, NAN));
    assert_true(drift_is_worth_reporting(50e-6, 1e-6, 49e-6));
    assert_false(drift_is_worth_reporting(50e-6, 1e-6, 49.9e-6));
    assert_false(drift_is_worth_reporting(50e-6, 1e-4, NAN));
    assert_false(drift_is_worth_reporting(0.08, 1e-6, NAN));
}

TEST(a_false_rate_is_first_met_by_reopening_and_then_corrected)
{
    struct true_rate t = {0};
    struct rate_observation right = {48000, 48001, 1e-5, .has_bad_rate = true, .may_reopen = true},
                            off = right;
    off.measured_hz = 44100;
    assert_false(true_rate_update(&t, right, 10));
    assert_false(true_rate_update(&t, off, 10.3));
    assert_true(true_rate_update(&t, off, 10.5));
    assert_false(true_rate_update(&t, off, 10.6) || t.false_hz);
    assert_false(true_rate_update(&t, off, 11));
    assert_true(t.false_hz == 48000 && t.true_hz == 44100);
    off.is_locked = true;
    assert_false(true_rate_update(&t, off, 20));
    assert_true(true_rate_update(&t, right, 21));
    assert_false(true_rate_update(&t, right, 22) || t.false_hz);
    off.rate_error = 1e-3;
    assert_false(true_rate_update(&t, off, 30) || t.false_hz);
}

TEST(a_server_that_stops_cycling_is_idle_and_then_lost)
{
    struct watchdog w = {0};
    struct end_config end = {.kind = END_SERVER};
    struct server_observation seen = {1, 48000, 4800, .if_silent = "is silent"};
    struct message why = {""};
    struct server_result result = server_judge(&w, &end, seen, &why, 0);
    assert_true(result.state == END_RUNNING && result.graph_is_usable && isinf(result.deadline_s));
    for (unsigned tenths = 1; tenths < 60; tenths++) {
        result = server_judge(&w, &end, seen, &why, 0.1 * tenths + 0.01);
        assert_int_equal(result.state, tenths < 7    ? END_RUNNING
                                       : tenths < 52 ? END_IDLE
                                                     : END_LOST);
        assert_near(result.deadline_s, 0.1 * tenths + 0.11, 1e-9);
    }
    assert_true(strstr(why.text, "is silent") && !result.graph_is_usable);
    seen.is_freewheeling = true;
    result = server_judge(&w, &end, seen, &why, 7);
    assert_true(result.state == END_IDLE && !result.graph_is_usable &&
                strstr(why.text, "freewheeling"));
    seen = (struct server_observation){.cycles = 2, .rate_hz = 48000, .period_frames = 4};
    result = server_judge(&w, &end, seen, &why, 8);
    assert_true(result.state == END_IDLE && result.graph_is_usable &&
                strstr(why.text, "period of 4"));
}

TEST(the_watchdog_is_patient_with_an_open_a_running_thread_and_a_frozen_machine)
{
    struct watchdog w = {0};
    struct heartbeat beat = {.due_s = 0, .in_library = true};
    assert_near(watchdog_check(&w, beat, false, 0).deadline_s, 0.75, 0);
    assert_false(watchdog_check(&w, beat, false, 1000).is_hung);
    for (unsigned tenths = 1; tenths < 110; tenths++) {
        struct watchdog_result result = watchdog_check(&w, beat, false, 1000 + 0.1 * tenths);
        assert_int_equal(result.is_hung, tenths >= 18);
        assert_int_equal(result.must_kill, tenths >= 98);
    }
    beat.cycles++;
    struct watchdog_result result = watchdog_check(&w, beat, true, 1011);
    assert_true(!result.is_hung && result.deadline_s == 1011.75);
}

TEST(a_card_is_left_to_whoever_has_the_better_claim)
{
    struct present_card card = {.card.number = 3, .plugged_s = 10};
    struct end_config jack = {END_SERVER, .scheme = SCHEME_JACK};
    struct server_facts facts = {.probe = {.can_be_pipewire = true, .is_connected = true},
                                 .managed_s = 12};
    struct card_users users = {.has_desktop = true, .servers_devices = {1, 0}};
    assert_near(card_claim_update(&card, &jack, &facts, &users, 10), 10.35, 1e-9);
    card_claim_update(&card, &jack, &facts, &users, 11);
    assert_int_equal(card.claim, CLAIM_TOO_NEW);
    facts.has_answered = true;
    assert_near(card_claim_update(&card, &jack, &facts, &users, 13), 18, 0);
    assert_true(card.claim == CLAIM_AWAITS_PIPEWIRE && card.server_kind == SERVER_PIPEWIRE);
    card_claim_update(&card, &jack, &facts, &users, 18);
    assert_int_equal(card.claim, CLAIM_NONE);
    facts.probe.managed_cards = 1 << 3;
    card_claim_update(&card, &jack, &facts, &users, 18);
    assert_int_equal(card.claim, CLAIM_PIPEWIRE_MANAGES);
    facts.jackd_runs = true;
    card_claim_update(&card, &jack, &facts, &users, 18);
    assert_true(card.claim == CLAIM_DESKTOP_USES && card.server_kind == SERVER_JACKD &&
                card.servers_devices[0]);
    users.has_ours = true;
    card_claim_update(&card, &jack, &facts, &users, 18);
    assert_int_equal(card.claim, CLAIM_NONE);
    card_claim_update(&card, NULL, NULL, &users, 18);
    assert_int_equal(card.servers_devices[0], 0);
}

static bool conflicts(const struct card_table *table, const char *first, const char *second)
{
    static struct bridge_config pair[2];
    for (size_t i = 0; i < 2; i++) {
        pair[i].end[TO] = (struct end_config){END_ALSA, SCHEME_ALSA, .rate_hz = i ? 48000 : 44100};
        pair[i].end[FROM] = (struct end_config){END_SERVER, .client_name = {(char)('a' + i)}};
        text_copy(pair[i].end[TO].address, sizeof pair[i].end[TO].address, i ? second : first);
    }
    return !sharing_check(table, &pair[1], pair, 1, &(struct message){""});
}

TEST(an_address_is_shared_only_if_a_second_open_would_find_it_busy)
{
    static struct card_table table = {
        .cards = {{.card = {2, "Dac", .devices = {3, 0}}, .identity = "dac"}}, .count = 1};
    struct end_config mine = {END_ALSA, SCHEME_ALSA, .address = "mine"},
                      pipe = {END_ALSA, SCHEME_ALSA, .address = "pipe"};
    struct device_lookup lookup = {.has_card = true, .card = 2, .subdevice = -1};
    assert_true(conflicts(&table, "hw:Dac", "plughw:2,0"));
    assert_false(conflicts(&table, "hw:Dac", "hw:Dac,1") ||
                 conflicts(&table, "hw:Gone", "hw:Gone") || conflicts(&table, "mine", "mine"));
    assert_true(card_table_note_lookup(&table, &mine, TO, &lookup));
    assert_false(card_table_note_lookup(&table, &mine, TO, &lookup));
    assert_true(conflicts(&table, "mine", "mine") && !conflicts(&table, "mine", "hw:Dac") &&
                !conflicts(&table, "hw:Dac", "mine"));
    lookup.is_direct = true;
    assert_true(card_table_note_lookup(&table, &mine, TO, &lookup) &&
                conflicts(&table, "mine", "hw:Dac"));
    lookup.device = 1;
    assert_true(card_table_note_lookup(&table, &mine, TO, &lookup) &&
                conflicts(&table, "mine", "hw:Dac,1"));
    lookup.is_multi_client = true;
    assert_true(card_table_note_lookup(&table, &mine, TO, &lookup) &&
                !conflicts(&table, "mine", "mine"));
    assert_true(card_table_note_exclusive(&table, &pipe, TO) &&
                !card_table_note_exclusive(&table, &pipe, TO));
    assert_true(conflicts(&table, "pipe", "pipe"));
    table.cards[0].card.many_substreams[0] = 1;
    assert_true(conflicts(&table, "hw:Dac,0,1", "plughw:Dac,0,1"));
    assert_false(conflicts(&table, "hw:Dac", "hw:Dac") ||
                 conflicts(&table, "hw:Dac,0,1", "hw:Dac,0,2"));
}

TEST(a_script_can_add_and_remove_one_bridge_for_ever)
{
    struct overrides overrides = {0};
    struct message error;
    struct bridge_config config = {
        .end = {{END_ALSA, SCHEME_ALSA, .address = "hw:A"}, {.kind = END_SERVER}}};
    for (unsigned i = 0; i < 2 * MAX_OVERRIDES; i++) {
        require(overrides_add(&overrides, &config, &error));
        require(overrides_remove(&overrides, overrides.items[0].key, &error));
    }
    config.end[FROM].address[3] = 'B';
    require(overrides_add(&overrides, &config, &error));
    assert_int_equal(overrides.count, 2);
    while (overrides_add(&overrides, &config, &error))
        require(overrides.count <= MAX_OVERRIDES);
    assert_contains(error.text, "too many bridges");
    overrides_clear(&overrides);
}

TEST(a_request_that_the_server_ignores_is_repeated_ever_more_slowly)
{
    static struct connections all;
    struct connection wanted = {.origin = BY_CONFIG, .port = "a:b"};
    struct port_observation seen = {.is_there = true};
    connections_configure(&all, &(struct connection_list){&wanted, 1});
    double time_s = 0;
    for (unsigned i = 0; i < 12; i++) {
        assert_int_equal(connection_step(&all, all.records, seen, time_s), ACTION_CONNECT);
        assert_near(all.records->due_s - time_s, fmin(0.1 * pow(2, i), 60), 1e-9);
        time_s = all.records->due_s;
    }
    assert_int_equal(connection_step(&all, all.records, seen, time_s - 1), ACTION_NONE);
    connections_retry(&all);
    assert_int_equal(connection_step(&all, all.records, seen, time_s - 1), ACTION_CONNECT);

    wanted = (struct connection){.origin = BY_HAND, .channel = 1, .port = "alias:1"};
    connections_restore(&all, &(struct connection_list){&wanted, 1}, 0);
    connection_rename(&all, connections_find(&all, 1, "alias:1"), "proper:1");
    assert_true(!connections_find(&all, 1, "alias:1") && connections_find(&all, 1, "proper:1"));
    assert_true(all.changes_made == 2 && !all.changes[0].is_kept && all.changes[1].is_kept);
    connections_drop_channel(&all, 1);
    assert_true(!connections_find(&all, 1, "proper:1") && connections_find(&all, 0, "a:b"));
}

#define DRIVER_OF(words) server_driver_of(words, sizeof(words))

TEST(a_network_server_is_known_by_its_command_line)
{
    assert_int_equal(DRIVER_OF("jackd\0-S\0-n\0net\0-d\0net\0-a\0host"), DRIVER_NETWORK);
    assert_int_equal(DRIVER_OF("jackd\0-RS\0-dnet"), DRIVER_NETWORK);
    assert_int_equal(DRIVER_OF("jackd\0--sync\0--driver=net"), DRIVER_NETWORK);
    assert_int_equal(DRIVER_OF("jackd\0-nStage\0--driver\0net\0-S"), DRIVER_NETWORK_ASYNC);
    assert_int_equal(DRIVER_OF("jackd\0-S\0-n\0net\0-d\0alsa\0-d\0net"), DRIVER_LOCAL);
    assert_int_equal(DRIVER_OF("jackdbus\0auto"), DRIVER_LOCAL);
    assert_contains(server_driver_explain_silence(DRIVER_LOCAL), "sound card");
    assert_contains(server_driver_explain_silence(DRIVER_NETWORK), "cable");
    assert_contains(server_driver_explain_xruns(DRIVER_NETWORK), "packets");
    assert_contains(server_driver_explain_xruns(DRIVER_NETWORK_ASYNC), "-S");
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_network_server_is_known_by_its_command_line),
        cmocka_unit_test(every_pause_is_bounded_and_starts_short_again),
        cmocka_unit_test(saves_are_spaced_by_their_urgency),
        cmocka_unit_test(a_false_rate_is_first_met_by_reopening_and_then_corrected),
        cmocka_unit_test(a_server_that_stops_cycling_is_idle_and_then_lost),
        cmocka_unit_test(
            the_watchdog_is_patient_with_an_open_a_running_thread_and_a_frozen_machine),
        cmocka_unit_test(a_card_is_left_to_whoever_has_the_better_claim),
        cmocka_unit_test(an_address_is_shared_only_if_a_second_open_would_find_it_busy),
        cmocka_unit_test(a_script_can_add_and_remove_one_bridge_for_ever),
        cmocka_unit_test(a_request_that_the_server_ignores_is_repeated_ever_more_slowly),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
