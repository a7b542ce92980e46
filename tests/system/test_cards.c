/* Cards that are limited, slow, changeable or untruthful. */
#include "system/fixture.h"

#define FROM_CARD "[bridge main]\nfrom = @a\nfrom_period = 2048\n"
#define TO_CARD "to = @b\nto_period = 2048\nto_periods = 4\n" AMPLE_LATENCY
#define TO_JACK "to = @B\nto_ports = system:playback_[1-2]\n" AMPLE_LATENCY

TEST(a_mono_microphone_needs_no_keys_and_stands_for_a_card)
{
    studio.card[A]->channels = 1;
    studio.period_frames[B] = 1024;
    start_all("[bridge main]\nfrom = @a\nto = @B\n" AMPLE_LATENCY);
    AWAIT(studio_number(&studio, 0, "peak") > 0.8);
    assert_near(studio_number(&studio, 0, "channels"), 1, 0);
    assert_at_most(end_number("from", "period_frames"), 1024);
    studio_run(&studio, B, "jack_lsp -p main-out");
    assert_contains(studio.output, "physical");
    assert_null(strstr(studio.output, "capture_2"));
}

TEST(all_channels_are_as_many_as_the_card_has)
{
    studio.card[A]->channels = 6;
    start_all(FROM_CARD TO_JACK "channels = all\n");
    await_sound();
    assert_near(studio_number(&studio, 0, "channels"), 6, 0);
}

TEST(a_fixed_long_buffer_adds_no_delay)
{
    studio.card[B]->buffer_frames = 65536;
    start_all(FROM_CARD TO_CARD);
    assert_recovers((struct hearing){.delay_s = 0.2 + 4 * 2048.0 / 48000});
}

TEST(a_slow_starter_is_given_its_time)
{
    studio.card[A]->slow_start_s = 4;
    start_all(FROM_CARD TO_CARD);
    await_sound();
    assert_count("restarts", 0);
}

TEST(a_source_that_changes_its_rate_is_reopened)
{
    start_all(FROM_CARD TO_CARD);
    await_sound();
    studio.card[A]->rate_hz = 44100;
    AWAIT(end_number("from", "rate_hz") == 44100);
    await_sound();
}

TEST(a_card_that_runs_fast_plays_at_its_true_pitch)
{
    studio.card[A]->ppm = 31000;
    start_all(FROM_CARD TO_CARD);
    await_sound(); /* which is listened for at the tone's own pitch */
    AWAIT(studio_says(&studio, 0, "note", "48000"));
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        STUDIO_TEST(a_mono_microphone_needs_no_keys_and_stands_for_a_card),
        STUDIO_TEST(all_channels_are_as_many_as_the_card_has),
        STUDIO_TEST(a_fixed_long_buffer_adds_no_delay),
        STUDIO_TEST(a_slow_starter_is_given_its_time),
        STUDIO_TEST(a_source_that_changes_its_rate_is_reopened),
        STUDIO_TEST(a_card_that_runs_fast_plays_at_its_true_pitch),
    };
    cmocka_set_test_filter(argc > 1 ? argv[1] : "*");
    return cmocka_run_group_tests(tests, NULL, NULL);
}
