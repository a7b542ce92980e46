/* Chains of ALSA plugins, as streamers have them in asound.conf. */
#include "system/fixture.h"

#define INTO(device)                                                  \
    "[bridge main]\nfrom = @a\nfrom_period = 2048\nto = alsa:" device \
    "\nto_period = 2048\nto_periods = 4\n" AMPLE_LATENCY

static void define(const char *definitions)
{
    require(studio_run(&studio, A, "echo '%s' >>$ALSA_CONFIG_PATH", definitions) == 0);
}

TEST(a_chain_whose_inner_plug_must_convert_plays)
{
    text_copy(studio.card[B]->format, sizeof studio.card[B]->format, "S16_LE");
    define("pcm.inner { type plug slave.pcm card_b } pcm.equal { type plug slave { format FLOAT_LE "
           "pcm inner } }");
    start_all(INTO("equal"));
    await_sound();
}

TEST(a_mistake_in_the_definitions_is_named_as_alsa_lib_names_it)
{
    define("pcm.out { type plug slave.pcm dmixer }");
    start_all(INTO("out"));
    await_reason("Unknown PCM dmixer");
}

TEST(a_device_with_no_clock_is_paced_by_the_systems)
{
    define("pcm.rooms { type file file \"/dev/null\" format raw slave.pcm { type null } }");
    start_all(INTO("rooms"));
    AWAIT(studio_says(&studio, 0, "state", "locked"));
    assert_near(studio_number(&studio, 0, "drift_ppm"), 73, 10);
}

TEST(a_card_is_opened_at_its_sources_rate)
{
    studio.card[A]->rate_hz = 96000;
    define("pcm.any { type null }");
    start_all(INTO("any") "to_rate = source\n");
    AWAIT(end_number("to", "rate_hz") == 96000 && studio_number(&studio, 0, "peak") > 0.8);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        STUDIO_TEST(a_chain_whose_inner_plug_must_convert_plays),
        STUDIO_TEST(a_mistake_in_the_definitions_is_named_as_alsa_lib_names_it),
        STUDIO_TEST(a_device_with_no_clock_is_paced_by_the_systems),
        STUDIO_TEST(a_card_is_opened_at_its_sources_rate),
    };
    cmocka_set_test_filter(argc > 1 ? argv[1] : "*");
    return cmocka_run_group_tests(tests, NULL, NULL);
}
