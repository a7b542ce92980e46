/* Bridges to and from virtual ALSA cards, and every way that those can fail. */
#include "system/fixture.h"

#define FROM_CARD "[bridge main]\nfrom = @a\nfrom_period = 2048\n"
#define TO_CARD "to = @b\nto_period = 2048\nto_periods = 4\n"
#define CARD_TO_CARD FROM_CARD TO_CARD AMPLE_LATENCY
#define CARD_TO_JACK FROM_CARD "to = @B\nto_ports = system:playback_[1-2]\n" AMPLE_LATENCY
#define JACK_TO_CARD \
    "[bridge main]\nfrom = @A\nfrom_ports = system:capture_[1-2]\n" TO_CARD AMPLE_LATENCY

static void set_format(enum place place, const char *format)
{
    text_copy(studio.card[place]->format, sizeof studio.card[place]->format, format);
}

TEST(every_format_is_negotiated)
{
    static const char *const formats[] = {"FLOAT_LE", "S32_LE", "S24_3LE",
                                          "S24_LE",   "S16_LE", "S32_BE"};
    studio.card[A]->plays = studio.card[B]->captures = false;
    for (size_t i = 0; i < COUNT(formats); i++) {
        set_format(A, formats[i]);
        set_format(B, formats[(i + 1) % COUNT(formats)]);
        studio.card[i % 2]->planar = i > 2;
        studio.card[i % 2]->mapped_only = i > 3;
        start_all(CARD_TO_CARD);
        assert_near(await_sound().level, TONE_LEVEL, 0.01);
        assert_int_equal(studio_stop_daemon(&studio, SIGTERM), 0);
    }
    assert_clean_since(0, false);
}

TEST(channels_are_chosen_from_cards_that_open_only_whole)
{
    studio.card[A]->channels = 8;
    studio.card[A]->wired_channel = 6;
    studio.card[A]->rate_hz = 44100;
    studio.card[B]->channels = 6;
    studio.card[B]->wired_channel = 2;
    start_all(CARD_TO_CARD "from_channels = 7, 8\nto_channels = 3-4\n");
    /* A period to capture, the latency, and three periods queued. */
    struct hearing expected = {.delay_s = 2048.0 / 44100 + 0.2 + 3 * 2048.0 / 48000};
    assert_recovers(expected);
}

TEST(what_a_card_lacks_is_named_with_what_it_has)
{
    static const char *const pairs[][2] = {
        {CARD_TO_CARD "from_rate = 96k\n", "cannot run at 96000 Hz; it has 48000 Hz"},
        {CARD_TO_CARD "to_format = S16\n", "lacks the format S16; it has S32_LE"},
        {CARD_TO_CARD "from_channels = 7, 8\n", "has no channel 8; it has 2 channels"},
        {FROM_CARD TO_CARD "latency = 5ms\n", "the least is 43.5 ms"},
    };
    for (size_t i = 0; i < COUNT(pairs); i++) {
        start_all(pairs[i][0]);
        await_reason(pairs[i][1]);
        assert_int_equal(studio_stop_daemon(&studio, SIGTERM), 0);
    }
}

static void check_fault(_Atomic bool *fault, const char *reason, struct hearing before)
{
    *fault = true;
    await_reason(reason);
    await_silence();
    *fault = false;
    assert_recovers(before);
}

TEST(a_capture_card_comes_back_from_everything_without_a_click)
{
    struct card *card = studio.card[A];
    card->unplugged = card->busy = true;
    start_all(CARD_TO_JACK);
    await_reason("is not there for capture");
    card->unplugged = false;
    await_reason("is busy");
    card->busy = false;
    struct hearing before = await_sound();
    check_fault(&card->unplugged, "is not there", before);
    check_fault(&card->suspended, "is suspended", before);
    check_fault(&card->idle, "delivers no audio", before);

    card->unplugged = true;
    await_silence();
    card->rate_hz = 32000;
    card->unplugged = false;
    await_sound();
    assert_clean_since(0, false);
}

TEST(a_playback_card_comes_back_from_everything)
{
    struct card *card = studio.card[B];
    start_all(JACK_TO_CARD);
    struct hearing before = await_sound();
    check_fault(&card->unplugged, "is not there for playback", before);
    check_fault(&card->suspended, "is suspended", before);
    check_fault(&card->idle, "takes no audio", before);

    /* A freewheeling server must not drive the card, nor be heard on it. */
    double since_s = card_time_s();
    assert_int_equal(studio_run(&studio, A, "jack_freewheel y"), 0);
    await_silence();
    assert_int_equal(studio_run(&studio, A, "jack_freewheel n"), 0);
    assert_recovers(before);
    assert_clean_since(since_s, false);
}

TEST(xruns_on_either_card_pass)
{
    start_all(CARD_TO_CARD);
    struct hearing before = await_sound();
    for (enum place place = A; place <= B; place++) {
        pid_t worker = worker_of(place == A ? "from" : "to");
        kill(worker, SIGSTOP);
        sleep_s(0.6); /* the fault itself: longer than either buffer */
        kill(worker, SIGCONT);
        AWAIT(studio_number(&studio, 0, place == A ? "underruns" : "overruns") >= 1);
        assert_recovers(before);
        if (place == A)
            assert_clean_since(0, false);
    }
}

static bool plays_unbroken_for(double seconds)
{
    double to_s = card_tape_s(studio.card[B]);
    struct hearing heard = card_listen(studio.card[B], to_s - seconds, to_s);
    return to_s > seconds && heard.silent_s == 0 && heard.clicks == 0;
}

TEST(plugins_that_move_in_bursts_get_the_room_that_they_need)
{
    studio.card[A]->burst_frames = 6000;
    studio.card[B]->burst_frames = 4000;
    start_all("[bridge main]\nfrom = @a\nto = @b\nfrom_period = 1024\nto_period = 1024\n");
    AWAIT(plays_unbroken_for(3));
    assert_at_least(studio_logged(&studio, "more periods"), 1);
    assert_at_least(studio_logged(&studio, "latency grows to"), 1);
}

TEST(the_longest_period_works_at_the_lowest_rate)
{
    studio.card[A]->rate_hz = 8000;
    start_all("[bridge main]\nfrom = @a\nfrom_period = 16384\n" TO_CARD AMPLE_LATENCY);
    await_sound();
    assert_near(end_number("from", "period_frames"), 6000, 0);
    double since_s = card_time_s();
    AWAIT(card_time_s() > since_s + 8);
    assert_clean_since(since_s, true);
}

TEST(a_card_that_lies_about_its_rate_is_named)
{
    studio.card[A]->ppm = (44100.0 / 48000 - 1) * 1e6;
    start_all(CARD_TO_CARD);
    await_reason("beyond the limit");
    AWAIT(studio_says(&studio, 0, "reason", "from runs at 44100 Hz and claims 48000"));
    await_silence();
}

TEST(devices_are_listed_as_the_config_takes_them)
{
    require(studio_start_server(&studio, B, false));
    assert_int_equal(studio_run(&studio, A, "vernierctl devices"), 0);
    char line[64];
    snprintf(line, sizeof line, "\njack:%s ", studio.servers[B]);
    assert_contains(studio.output, line);
    assert_contains(studio.output, "48000 Hz, period 2048");
    assert_contains(studio.output, "\nalsa:card_a ");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        STUDIO_TEST(every_format_is_negotiated),
        STUDIO_TEST(channels_are_chosen_from_cards_that_open_only_whole),
        STUDIO_TEST(what_a_card_lacks_is_named_with_what_it_has),
        STUDIO_TEST(a_capture_card_comes_back_from_everything_without_a_click),
        STUDIO_TEST(a_playback_card_comes_back_from_everything),
        STUDIO_TEST(xruns_on_either_card_pass),
        STUDIO_TEST(plugins_that_move_in_bursts_get_the_room_that_they_need),
        STUDIO_TEST(the_longest_period_works_at_the_lowest_rate),
        STUDIO_TEST(a_card_that_lies_about_its_rate_is_named),
        STUDIO_TEST(devices_are_listed_as_the_config_takes_them),
    };
    cmocka_set_test_filter(argc > 1 ? argv[1] : "*");
    return cmocka_run_group_tests(tests, NULL, NULL);
}
