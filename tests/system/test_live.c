/* Changing and watching a daemon while it plays. */
#include <pthread.h>
#include <unistd.h>

#include "system/fixture.h"

#include "client/remote.h"

#define MAIN JACK_BRIDGE AMPLE_LATENCY
#define SECOND \
    "[bridge 'sec\"ond\\ \u00e9']\nfrom = @b\nto = @B\nto_name = second\nfrom_period = 2048\n"
#define CLIENTS 64

TEST(settings_change_without_a_click)
{
    static const char *const changes[] = {
        "set main interpolator=linear oversampling=32", "set main interpolator=hermite-4p3o",
        "set main quality=best", "set main gain=-3dB quality=fast"};
    start_all(MAIN);
    await_sound();
    double since_s = card_tape_s(studio.card[B]);
    for (size_t i = 0; i < COUNT(changes); i++)
        assert_int_equal(studio_ctl(&studio, changes[i]), 0);
    assert_int_equal(studio_ctl(&studio, "set main gain=-9 interpolator=hermit"), 1);
    assert_contains(studio.output, "did you mean \"hermite-4p3o\"?");
    assert_int_equal(studio_ctl(&studio, "set main gain=-9 latency=10ms"), 1);
    assert_contains(studio.output, "the least is 43.4 ms");
    assert_int_equal(studio_ctl(&studio, "set mane gain=-9"), 1);
    await_sound();
    assert_near(await_sound().level, TONE_LEVEL * pow(10, -3.0 / 20), 0.01);
    assert_clean_since(since_s, true);

    assert_true(studio_says(&studio, 0, "interpolator", "optimal-6p5o"));
    assert_string_equal(
        json_string_value(json_object_get(studio_field(&studio, 0, "changed"), "gain")), "0dB");
    assert_int_equal(studio_ctl(&studio, "status"), 0);
    assert_contains(studio.output, "gain -3 dB*");

    /* By the reply, all that is left of the sound is in the card's own buffer. */
    assert_int_equal(studio_ctl(&studio, "set main mute=on"), 0);
    double heard_s = card_time_s() + 4 * 2048.0 / 48000;
    AWAIT(card_tape_s(studio.card[B]) > heard_s + 0.1);
    assert_near(card_listen(studio.card[B], heard_s, heard_s + 0.1).peak, 0, 0);
    assert_clean_since(since_s, false);
}

TEST(a_reload_and_anothers_faults_leave_an_untouched_bridge_alone)
{
    start_all(MAIN);
    await_sound();
    double since_s = card_tape_s(studio.card[B]);
    studio_write_config(&studio, MAIN SECOND);
    assert_int_equal(studio_ctl(&studio, "reload"), 0);
    AWAIT(studio_says(&studio, 1, "state", "lock"));

    studio_write_config(&studio, MAIN SECOND "gian = 3\n");
    assert_int_equal(studio_ctl(&studio, "reload"), 1);
    assert_contains(studio.output, "vernier.conf:14: unknown key \"gian\"");
    studio_write_config(&studio, JACK_BRIDGE "latency = 1ms\n");
    assert_int_equal(studio_ctl(&studio, "reload"), 1);
    assert_contains(studio.output, "vernier.conf:8: a latency of 1 ms cannot be met");
    assert_true(studio_says(&studio, 1, "state", "lock"));

    studio_write_config(&studio, MAIN SECOND "channels = 1\n");
    kill(studio.daemon, SIGHUP);
    AWAIT(studio_number(&studio, 1, "channels") == 1 && studio_says(&studio, 1, "state", "lock"));
    pid_t workers[4], own[] = {worker_of("from"), worker_of("to")};
    for (size_t i = process_children(studio.daemon, "", workers, COUNT(workers)); i-- > 0;)
        if (workers[i] != own[0] && workers[i] != own[1])
            kill(workers[i], SIGKILL);
    AWAIT(studio_number(&studio, 1, "restarts") == 2 && studio_says(&studio, 1, "state", "lock"));

    studio_write_config(&studio, MAIN);
    assert_int_equal(studio_ctl(&studio, "reload"), 0);
    assert_int_equal(process_children(studio.daemon, "", workers, COUNT(workers)), 2);
    await_sound();
    assert_clean_since(since_s, true);
    assert_count("restarts", 0);
}

static void *poll_and_switch(void *context)
{
    static char *const changes[] = {"quality=fast", "quality=best", "quality=standard",
                                    "interpolator=optimal-8p7o", "oversampling=4"};
    size_t *count = context, first = *count;
    struct message error;
    *count = 0;
    for (size_t i = first; i < first + 20; i++) {
        char *set[] = {"set", "main", changes[i / 2 % COUNT(changes)]}, *status[] = {"status"};
        json_t *reply = remote_ask(studio.socket, i % 2 ? set : status, i % 2 ? 3 : 1, &error);
        *count += reply && !json_object_get(reply, "error");
        json_decref(reply);
    }
    return NULL;
}

TEST(sixty_four_busy_clients_cause_no_underrun)
{
    pthread_t threads[CLIENTS];
    size_t answered[CLIENTS];
    start_all(MAIN);
    await_sound();
    double since_s = card_tape_s(studio.card[B]);
    for (size_t i = 0; i < CLIENTS; i++) {
        answered[i] = i;
        assert_int_equal(pthread_create(&threads[i], NULL, poll_and_switch, &answered[i]), 0);
    }
    for (size_t i = 0; i < CLIENTS; i++)
        pthread_join(threads[i], NULL);
    for (size_t i = 0; i < CLIENTS; i++)
        assert_int_equal(answered[i], 20);
    await_sound();
    assert_count("underruns", 0);
    assert_clean_since(since_s, true);
}

TEST(metrics_keep_names_as_text_and_counters_across_restarts)
{
    start_all(MAIN "gain = 6dB\n" SECOND);
    AWAIT(studio_number(&studio, 0, "clipped_samples") > 0);
    double clipped = studio_number(&studio, 0, "clipped_samples");
    kill(worker_of("to"), SIGKILL);
    AWAIT(studio_number(&studio, 0, "restarts") == 1);
    assert_at_least(studio_number(&studio, 0, "clipped_samples"), clipped);
    assert_int_equal(studio_ctl(&studio, "set 'sec\"ond\\ \u00e9' mute=yes"), 0);
    assert_int_equal(studio_ctl(&studio, "metrics"), 0);
    assert_contains(studio.output, "\nvernier_restarts_total{bridge=\"main\"} 1\n");
    assert_contains(studio.output, "\nvernier_latency_seconds{bridge=\"main\"} 0.2\n");
    assert_contains(studio.output, "{bridge=\"sec\\\"ond\\\\ \u00e9\",end=\"to\"}");
    if (studio_run(&studio, A, "command -v promtool") == 0)
        assert_int_equal(studio_ctl(&studio, "metrics | promtool check metrics"), 0);

    assert_int_equal(studio_ctl(&studio, "watch | head -n 2"), 0);
    assert_contains(strchr(studio.output, '\n'), " | sec\"ond\\ \u00e9: ");
    assert_int_equal(studio_ctl(&studio, "--json watch | head -n 2"), 0);
    assert_contains(studio.output, "}]}\n{\"bridges\":[");
}

TEST(it_runs_without_privileges_and_warns_once)
{
    studio_write_config(&studio, "[bridge main]\nfrom = @a\nto = @b\nfrom_period = 2048\nto_period "
                                 "= 2048\nto_periods = 4\n" AMPLE_LATENCY);
    studio.daemon =
        studio_spawn(&studio, A,
                     "cd %s && exec prlimit --rtprio=0 --memlock=0 %s vernierd --config "
                     "vernier.conf 2>vernierd.log",
                     studio.folder, geteuid() ? "" : "setpriv --bounding-set=-sys_nice,-ipc_lock");
    await_sound();
    AWAIT(studio_logged(&studio, "without realtime priority"));
    kill(worker_of("to"), SIGKILL);
    AWAIT(studio_number(&studio, 0, "restarts") == 1);
    await_sound();
    await_sound();
    assert_true(json_is_false(studio_field(&studio, 0, "realtime")));
    assert_int_equal(studio_logged(&studio, "without realtime priority"), 1);
    assert_contains(studio.output, "LimitRTPRIO");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        STUDIO_TEST(settings_change_without_a_click),
        STUDIO_TEST(a_reload_and_anothers_faults_leave_an_untouched_bridge_alone),
        STUDIO_TEST(sixty_four_busy_clients_cause_no_underrun),
        STUDIO_TEST(metrics_keep_names_as_text_and_counters_across_restarts),
        STUDIO_TEST(it_runs_without_privileges_and_warns_once),
    };
    cmocka_set_test_filter(argc > 1 ? argv[1] : "*");
    return cmocka_run_group_tests(tests, NULL, NULL);
}
