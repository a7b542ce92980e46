/* JACK servers, and other clients of theirs, that misbehave. */
#include "system/fixture.h"

#define MAIN JACK_BRIDGE AMPLE_LATENCY

TEST(a_stopped_client_elsewhere_costs_no_worker)
{
    start_all(MAIN);
    pid_t neighbour = studio_spawn(&studio, B, "exec stdbuf -oL jack_evmon");
    AWAIT(studio_run(&studio, B, "jack_lsp && grep 'Client lsp' %s/others.log", studio.folder) ==
          0);
    await_sound();
    pid_t worker = worker_of("to");
    kill(neighbour, SIGSTOP);
    /* The server waits for the neighbour to hear of this, and so do our own requests. */
    studio_run(&studio, B, "jack_disconnect main-out:capture_2 system:playback_2");
    AWAIT(is_connected(B, "main-out:capture_2", "system:playback_2"));
    process_end(neighbour, SIGKILL);
    await_sound();
    assert_int_equal(worker_of("to"), worker);
    assert_count("restarts", 0);
}

TEST(an_ignored_connection_is_named_and_seldom_retried)
{
    studio.server_flags = "-a e";
    start_all(MAIN);
    AWAIT(studio_says(&studio, 0, "note", "ignore"));
    AWAIT(studio_says(&studio, 0, "state", "locked"));
    studio_run(&studio, A, "grep -ci 'ignoring port self connect' %s/others.log", studio.folder);
    assert_between(strtod(studio.output, NULL), 1, 40);
}

TEST(a_server_that_has_lost_its_card_is_blamed)
{
    start_all(MAIN);
    await_sound();
    studio.card[B]->unplugged = true;
    await_reason("sound card");
    studio_stop_server(&studio, B, SIGKILL);
}

TEST(a_server_that_keeps_having_xruns_is_blamed)
{
    start_all(MAIN);
    await_sound();
    AWAIT((kill(studio.server[B], SIGSTOP), sleep_s(0.2), kill(studio.server[B], SIGCONT),
           sleep_s(0.2), studio_ctl(&studio, "status") == 0 && strstr(studio.output, "xruns")));
    assert_null(strstr(studio.output, "raise"));
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        STUDIO_TEST(a_stopped_client_elsewhere_costs_no_worker),
        STUDIO_TEST(an_ignored_connection_is_named_and_seldom_retried),
        STUDIO_TEST(a_server_that_keeps_having_xruns_is_blamed),
        STUDIO_TEST(a_server_that_has_lost_its_card_is_blamed),
    };
    cmocka_set_test_filter(argc > 1 ? argv[1] : "*");
    return cmocka_run_group_tests(tests, NULL, NULL);
}
