/* Bridges between real JACK servers, and every way that those can fail. */
#include <unistd.h>

#include "system/fixture.h"

#define MAIN JACK_BRIDGE AMPLE_LATENCY

static bool latency_is_reported(void)
{
    struct hearing heard;
    double at_b = port_latency_s(B, "system:playback_1", "capture") +
                  port_latency_s(B, "system:playback_1", "playback");
    double at_a = port_latency_s(A, "system:capture_1", "capture") +
                  port_latency_s(A, "system:capture_1", "playback");
    return card_sounds(studio.card[B], 0, &heard) && fabs(at_a - heard.delay_s) < SAME_DELAY_S &&
           fabs(at_b - heard.delay_s) < SAME_DELAY_S;
}

TEST(sound_crosses_unlike_servers_and_stops_cleanly)
{
    pid_t workers[4];
    studio.card[A]->rate_hz = 44100;
    studio.period_frames[B] = 4096;
    start_all(MAIN);
    assert_near(await_sound().level, TONE_LEVEL, 0.01);
    /* Loose, since a change in the machine's load moves wake-ups; the simulation has exact figures.
     */
    AWAIT(studio_says(&studio, 0, "state", "locked"));
    AWAIT(fabs(studio_number(&studio, 0, "drift_ppm") - 114) < 30);
    AWAIT(latency_is_reported());
    assert_int_equal(studio_ctl(&studio, "set main latency=250ms"), 0);
    await_sound();
    AWAIT(latency_is_reported());
    assert_count("underruns", 0);

    assert_int_equal(process_children(studio.daemon, "", workers, COUNT(workers)), 2);
    assert_int_equal(studio_stop_daemon(&studio, SIGTERM), 0);
    await_silence();
    assert_clean_since(0, false);
    assert_false(process_is_alive(workers[0]) || process_is_alive(workers[1]));
    assert_int_not_equal(access(studio.socket, F_OK), 0);
}

TEST(two_ports_of_one_server_share_its_clock)
{
    start_all("[bridge main]\nfrom = @B\nto = @B\nfrom_ports = system:capture_[1-2]\nto_ports = "
              "system:playback_[1-2]\n");
    await_sound();
    assert_at_least(await_sound().sinad_db, 130);
    assert_near(studio_number(&studio, 0, "drift_ppm"), 0, 0);
}

TEST(absent_servers_are_waited_for_quietly)
{
    studio_write_config(&studio, MAIN);
    require(studio_start_daemon(&studio));
    await_reason(studio.servers[A]);
    await_reason("is not running");
    double since_s = card_time_s();
    AWAIT(card_tape_s(studio.card[B]) > since_s + 2); /* about ten retries */
    assert_int_equal(studio_logged(&studio, "waiting"), 1);
    require(studio_start_server(&studio, A, false) && studio_start_server(&studio, B, false));
    await_sound();
    assert_clean_since(0, false);
}

TEST(killed_servers_come_back)
{
    start_all(MAIN);
    struct hearing before = await_sound();
    studio_stop_server(&studio, A, SIGKILL);
    await_reason("from: JACK server");
    await_silence();
    require(studio_start_server(&studio, A, false));
    assert_recovers(before);
    assert_clean_since(0, false);

    studio_stop_server(&studio, B, SIGKILL);
    await_reason("to: JACK server");
    double since_s = card_time_s();
    require(studio_start_server(&studio, B, false));
    assert_recovers(before);
    assert_clean_since(since_s, false);
    assert_count("restarts", 2);
}

TEST(a_server_returns_with_another_rate_and_period)
{
    start_all(MAIN);
    await_sound();
    studio_stop_server(&studio, A, SIGTERM);
    await_silence();
    studio.card[A]->rate_hz = 96000;
    studio.card[A]->ppm = -300;
    studio.period_frames[A] = 8192;
    require(studio_start_server(&studio, A, false));
    await_sound();
    assert_clean_since(0, false);
}

TEST(frozen_servers_thaw)
{
    start_all(MAIN);
    struct hearing before = await_sound();
    kill(studio.server[A], SIGSTOP);
    await_reason("does not answer");
    pid_t first = worker_of("from");
    AWAIT(worker_of("from") != first); /* its successor hangs in the open */
    kill(studio.server[A], SIGCONT);
    assert_recovers(before);
    assert_clean_since(0, false);

    kill(studio.server[B], SIGSTOP);
    await_reason("does not answer");
    kill(studio.server[B], SIGCONT);
    assert_recovers(before);
}

TEST(xruns_on_either_side_pass)
{
    start_all(MAIN);
    struct hearing before = await_sound();
    for (enum place place = A; place <= B; place++) {
        kill(studio.server[place], SIGSTOP);
        sleep_s(0.25); /* the fault itself: twice the card's buffer */
        kill(studio.server[place], SIGCONT);
        AWAIT(studio_number(&studio, 0, place == A ? "underruns" : "overruns") >= 1);
        assert_recovers(before);
        if (place == A)
            assert_clean_since(0, false);
    }
}

TEST(periods_change_while_it_runs)
{
    start_all(JACK_BRIDGE);
    struct hearing before = await_sound();
    for (enum place place = A; place <= B; place++) {
        assert_int_equal(studio_run(&studio, place, "jack_bufsize 4096"), 0);
        AWAIT(await_sound().delay_s > before.delay_s + 0.04);
        assert_int_equal(studio_run(&studio, place, "jack_bufsize 2048"), 0);
        assert_recovers(before);
    }
}

TEST(freewheel_gives_silence_meanwhile)
{
    start_all(MAIN);
    struct hearing before = await_sound();
    for (enum place place = A; place <= B; place++) {
        assert_int_equal(studio_run(&studio, place, "jack_freewheel y"), 0);
        await_reason("freewheeling");
        await_silence();
        assert_int_equal(studio_run(&studio, place, "jack_freewheel n"), 0);
        assert_recovers(before);
        if (place == A)
            assert_clean_since(0, false);
    }
}

TEST(a_daemon_that_starts_during_a_freewheel_waits_for_its_end)
{
    require(studio_start_server(&studio, A, false));
    assert_int_equal(studio_run(&studio, A, "jack_freewheel y"), 0);
    require(studio_start_server(&studio, B, false));
    studio_write_config(&studio, MAIN);
    require(studio_start_daemon(&studio));
    await_reason("freewheeling");
    assert_int_equal(studio_run(&studio, A, "jack_freewheel n"), 0);
    await_sound();
    assert_clean_since(0, false);
}

TEST(killed_and_hung_workers_are_replaced)
{
    start_all(MAIN);
    struct hearing before = await_sound();
    for (unsigned round = 0; round < 4; round++) {
        pid_t worker = worker_of(round % 2 ? "to" : "from");
        kill(worker, round < 2 ? SIGKILL : SIGSTOP);
        AWAIT(studio_number(&studio, 0, "restarts") == round + 1);
        assert_recovers(before);
    }
    /* At any moment of its start, too. */
    for (unsigned round = 0; round < 6; round++) {
        pid_t worker = worker_of(round % 2 ? "to" : "from");
        sleep_s(0.01 * round);
        kill(worker, SIGKILL);
        AWAIT(!process_is_alive(worker));
    }
    assert_recovers(before);
}

TEST(workers_die_with_their_supervisor_and_a_new_one_takes_over)
{
    start_all(MAIN);
    struct hearing before = await_sound();
    pid_t from = worker_of("from"), to = worker_of("to");
    assert_int_equal(studio_run(&studio, A, "vernierd --config %s/vernier.conf", studio.folder), 1);
    assert_contains(studio.output, "already running");
    studio_stop_daemon(&studio, SIGKILL);
    AWAIT(!process_is_alive(from) && !process_is_alive(to));
    require(studio_start_daemon(&studio));
    assert_recovers(before);
}

/* The configured connection returns on the same round that takes note of those made by hand. */
static void await_round_of_wiring(void)
{
    for (unsigned round = 0; round < 8; round++) {
        studio_run(&studio, B, "jack_disconnect main-out:capture_1 system:playback_1");
        AWAIT(is_connected(B, "main-out:capture_1", "system:playback_1"));
    }
}

TEST(connections_come_back)
{
    start_all("[bridge main]\nfrom = @A\nto = @B\nfrom_ports = system:capture_1, late:120_bpm\n"
              "to_ports = system:playback_1\nchannels = 2\n" AMPLE_LATENCY);
    AWAIT(studio_says(&studio, 0, "note", "\"late:120_bpm\" is not there"));
    pid_t late = studio_spawn(&studio, A, "exec jack_metro -n late -b 120");
    AWAIT(is_connected(A, "main-in:playback_2", "late:120_bpm"));
    process_end(late, SIGKILL);

    connect_by_hand(B, "main-out:capture_2", "system:playback_2");
    await_round_of_wiring();
    studio_stop_server(&studio, B, SIGTERM);
    require(studio_start_server(&studio, B, false));
    AWAIT(is_connected(B, "main-out:capture_2", "system:playback_2"));
    await_sound();

    /* One that is undone by hand stays undone. */
    disconnect_by_hand(B, "main-out:capture_2", "system:playback_2");
    await_round_of_wiring();
    pid_t worker = worker_of("to");
    kill(worker, SIGKILL);
    AWAIT(worker_of("to") != worker);
    await_sound();
    assert_false(is_connected(B, "main-out:capture_2", "system:playback_2"));
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        STUDIO_TEST(sound_crosses_unlike_servers_and_stops_cleanly),
        STUDIO_TEST(two_ports_of_one_server_share_its_clock),
        STUDIO_TEST(absent_servers_are_waited_for_quietly),
        STUDIO_TEST(killed_servers_come_back),
        STUDIO_TEST(a_server_returns_with_another_rate_and_period),
        STUDIO_TEST(frozen_servers_thaw),
        STUDIO_TEST(xruns_on_either_side_pass),
        STUDIO_TEST(periods_change_while_it_runs),
        STUDIO_TEST(freewheel_gives_silence_meanwhile),
        STUDIO_TEST(a_daemon_that_starts_during_a_freewheel_waits_for_its_end),
        STUDIO_TEST(killed_and_hung_workers_are_replaced),
        STUDIO_TEST(workers_die_with_their_supervisor_and_a_new_one_takes_over),
        STUDIO_TEST(connections_come_back),
    };
    cmocka_set_test_filter(argc > 1 ? argv[1] : "*");
    return cmocka_run_group_tests(tests, NULL, NULL);
}
