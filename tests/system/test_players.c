/* From card to card, as in the place of alsaloop. */
#include "system/fixture.h"

#define CARD_TO_CARD                                                                         \
    "[bridge main]\nfrom = @a\nfrom_period = 2048\nto = @b\nto_period = 2048\nto_periods = " \
    "4\n" AMPLE_LATENCY

static const struct tape_frame *frame_before(size_t frames)
{
    const struct card *card = studio.card[B];
    int64_t last = (int64_t)(card_tape_s(card) * card_true_hz(card));
    return &card->tape[(last - (int64_t)frames) % CARD_TAPE_FRAMES];
}

static void assert_both_sides_have_the_tone(void)
{
    assert_near(await_sound().level, TONE_LEVEL, 0.01);
    for (size_t back = 0; back < 100; back++) {
        const struct tape_frame *frame = frame_before(back);
        assert_near(frame->slow, frame->tone, 1e-6);
    }
    assert_int_equal(studio_stop_daemon(&studio, SIGTERM), 0);
}

TEST(mono_goes_to_both_sides_and_stereo_into_mono_is_the_mean)
{
    start_all(CARD_TO_CARD "from_channels = 1, 1\n");
    assert_both_sides_have_the_tone();
    studio.card[A]->channels = 1;
    start_all(CARD_TO_CARD);
    assert_both_sides_have_the_tone();

    /* Half the tone, on half the slow wave. */
    struct hearing heard;
    studio.card[A]->channels = 2;
    studio.card[B]->channels = 1;
    start_all(CARD_TO_CARD);
    double since_s = card_time_s();
    AWAIT((heard = card_listen(studio.card[B], card_tape_s(studio.card[B]) - 1,
                               card_tape_s(studio.card[B])),
           card_time_s() > since_s + 2 && fabs(heard.level - TONE_LEVEL / 2) < 0.01));
    assert_near(heard.peak, TONE_LEVEL, 0.01);
}

TEST(channels_that_are_left_out_and_lasting_clipping_get_a_note)
{
    studio.card[A]->channels = 6;
    start_all(CARD_TO_CARD);
    AWAIT(studio_says(&studio, 0, "note", "has 6 channels, and all but the first 2 are left out"));
    studio_write_config(&studio, CARD_TO_CARD "channels = 2\ngain = 3dB\n");
    assert_int_equal(studio_ctl(&studio, "reload"), 0);
    AWAIT(studio_says(&studio, 0, "note", "keeps clipping, by up to 2.1 dB; lower gain"));
    assert_int_equal(studio_ctl(&studio, "set main gain=0"), 0);
    AWAIT(!studio_says(&studio, 0, "note", "clipping"));
}

static double last_peak(void)
{
    double to_s = card_tape_s(studio.card[B]);
    return card_listen(studio.card[B], to_s - 0.3, to_s).peak;
}

TEST(dither_stops_in_silence_unless_it_is_kept_on)
{
    text_copy(studio.card[B]->format, sizeof studio.card[B]->format, "S16_LE");
    start_all(CARD_TO_CARD);
    await_sound();
    assert_int_equal(studio_ctl(&studio, "set main mute=yes"), 0);
    AWAIT(last_peak() == 0 && is_open(B));
    studio.card[A]->unplugged = true;
    studio_write_config(&studio, CARD_TO_CARD "to_dither = always\n");
    assert_int_equal(studio_ctl(&studio, "reload"), 0);
    double since_s = card_time_s();
    AWAIT(card_time_s() > since_s + 2 && last_peak() == 0x1p-15);
}

TEST(a_silent_card_is_released_and_waited_for)
{
    start_all(CARD_TO_CARD "to_release_after = 1s\n");
    for (unsigned round = 0; round < 3; round++) {
        await_sound();
        assert_int_equal(studio_ctl(&studio, "set main mute=yes"), 0);
        await_reason("is released until there is sound");
        AWAIT(!is_open(B));
        studio.card[B]->busy = round == 2;
        assert_int_equal(studio_ctl(&studio, "set main mute=no"), 0);
    }
    await_reason("is busy");
    assert_at_most(studio_logged(&studio, "is released"), 1);
    studio.card[B]->busy = false;
    await_sound();
    assert_count("restarts", 0);
}

/* The words of every vernierd or `vernierctl add` on that page. Mic is mono, at 44.1 kHz. */
TEST(every_example_of_the_page_on_migrating_runs)
{
    char line[512];
    unsigned count = 0;
    FILE *page = fopen("docs/migrating.md", "r");
    require(page);
    studio.card[A]->channels = 1;
    studio.card[A]->rate_hz = 44100;
    require(studio_run(&studio, A,
                       "for n in hw:empty plughw:plug; do echo \"pcm.${n%%:*} { @args [CARD] "
                       "@args.CARD.type string "
                       "type ${n#*:} slave.pcm \\$CARD }\"; done >>$ALSA_CONFIG_PATH; "
                       "echo 'pcm.Mic card_a pcm.DAC card_b' >>$ALSA_CONFIG_PATH") == 0);
    require(studio_start_server(&studio, A, false));
    start_all("");
    while (fgets(line, sizeof line, page)) {
        const char *words = strstr(line, "from=");
        if (!words || strncmp(line, "    vernier", 11) != 0)
            continue;
        assert_int_equal(
            studio_run(&studio, A, "vernierctl --socket %s add x %s", studio.socket, words), 0);
        AWAIT(studio_says(&studio, 0, "state", "lock") &&
              studio_number(&studio, 0, "latency_ms") > 0);
        assert_int_equal(studio_ctl(&studio, "remove x"), 0);
        count++;
    }
    fclose(page);
    assert_at_least(count, 7);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        STUDIO_TEST(mono_goes_to_both_sides_and_stereo_into_mono_is_the_mean),
        STUDIO_TEST(channels_that_are_left_out_and_lasting_clipping_get_a_note),
        STUDIO_TEST(dither_stops_in_silence_unless_it_is_kept_on),
        STUDIO_TEST(a_silent_card_is_released_and_waited_for),
        STUDIO_TEST(every_example_of_the_page_on_migrating_runs),
    };
    cmocka_set_test_filter(argc > 1 ? argv[1] : "*");
    return cmocka_run_group_tests(tests, NULL, NULL);
}
