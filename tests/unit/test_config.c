/* The config file: what it accepts, and what it says of the rest. */
#include <glob.h>
#include <iconv.h>

#include "config/file.h"
#include "config/settings.h"
#include "support/testing.h"

#define HEAD "[daemon]\nsocket = /run/x\n[bridge mic]\n"
#define ENDS "from = alsa:hw:CARD=Mic\nto = jack\n"

static char output[64 * 1024];

/* Leaves what --check would print, or the errors, in `output`. */
static bool check_bytes(const char *bytes, size_t size)
{
    FILE *out = fmemopen(output, sizeof output, "w");
    struct config *config = config_parse("f", bytes, size, out);
    if (config)
        config_print(config, out);
    fclose(out);
    config_free(config);
    return config;
}

static bool check(const char *text)
{
    return check_bytes(text, strlen(text));
}

static void assert_reads_as(const char *bytes, size_t size, const char *clean)
{
    static char expected[sizeof output];
    require(check(clean));
    memcpy(expected, output, sizeof output);
    check_bytes(bytes, size);
    assert_string_equal(output, expected);
}

static void assert_same(const char *text, const char *clean)
{
    assert_reads_as(text, strlen(text), clean);
}

TEST(defaults_are_filled_in)
{
    assert_true(check(HEAD ENDS));
    assert_string_equal(output,
                        "[daemon]\nsocket = /run/x\n\n[bridge mic]\n" ENDS "channels = 2\n"
                        "quality = standard\ninterpolator = optimal-6p5o\noversampling = 4\n"
                        "latency = auto\ngain = 0dB\nmute = no\ngroup = none\nfrom_rate = auto\n"
                        "from_period = auto\nfrom_periods = auto\nfrom_format = auto\n"
                        "from_channels = 1, 2\nfrom_extra_latency = 0ms\nto_name = "
                        "mic-out\nto_ports =\nto_extra_latency = 0ms\n");
}

TEST(cards_are_named_as_people_copy_them)
{
    static const char *const lists[] = {"alsa:hw:CARD=Webcam,DEV=0, Headset",
                                        "hw:Webcam,0, plughw:Headset",
                                        "Webcam; Headset",
                                        "\u201cWebcam\u201d, \u2018Headset\u2019",
                                        "\u201cWebcam, Headset\u201d",
                                        "front:CARD=Webcam, CARD=Headset",
                                        "\"hw:Webcam,0\", 'Headset'"};
    for (size_t i = 0; i < COUNT(lists); i++) {
        char text[128];
        snprintf(text, sizeof text, "[cards]\nexcept = %s\n", lists[i]);
        assert_same(text, "[cards]\nexcept = Webcam, Headset\n");
    }
}

TEST(a_key_of_another_section_is_told_where_it_belongs)
{
    assert_false(check(HEAD ENDS "except = x\nsocket = /x\n[cards]\nremember-connections = no\n"));
    assert_contains(output, "f:6: except is a key of [cards], not of a bridge");
    assert_contains(output, "f:7: socket is a key of [daemon]");
    assert_contains(output, "f:9: remember-connections is a key of [daemon], not of [cards]");
    assert_false(check("[daemon]\ngain = 1\n"));
    assert_contains(output, "gain is a key of [bridge NAME] and [cards], not of [daemon]");
}

TEST(cards_sections_are_read_and_printed)
{
    assert_true(check("[cards]\nMatch = usb, Scarlett*\nexcept = Webcam*\nquality = fast\n[cards "
                      "rest]\nserver = jack:b\n"));
    assert_contains(output,
                    "match = usb, Scarlett*\nexcept = Webcam*\nserver = jack\nquality = fast\n");
    assert_contains(output, "[cards rest]\n");
    assert_false(check("[cards]\nfrom = jack\n"));
    assert_contains(output, "f:2: ");
    assert_false(check("[cards]\nserver = alsa:hw:0\n"));
}

TEST(what_scripts_pass_to_the_peers_is_accepted)
{
    assert_true(check(HEAD ENDS "from_periods = 512\nfrom_period = 10000\nto_name = hw:1\n"));
    assert_true(check(HEAD "from = usb:1-2.3\nto = pipewire\nchannels = all\n"));
    assert_contains(output, "from = usb:1-2.3\nto = pipewire\nchannels = all\n");
}

TEST(values_are_read_as_people_write_them)
{
    static const char *const pairs[][2] = {
        {"from_rate = 48k", "from_rate = 48000\n"},
        {"from_rate = 44.1 kHz", "from_rate = 44100\n"},
        {"FROM-Rate=44,1KHZ", "from_rate = 44100\n"},
        {"latency = 12,5 ms", "latency = 12.5ms\n"},
        {"latency = \"0.0125\u00a0s\" # why", "latency = 12.5ms\n"},
        {"\t  latency = AUTO;why", "latency = auto\n"},
        {"gain = \u22126 db", "gain = -6dB\n"},
        {"mute = On", "mute = yes\n"},
        {"mute = 'true' ; why", "mute = yes\n"},
        {"quality = BEST", "interpolator = optimal-8p7o\n"},
        {"quality = best\noversampling = 8x", "interpolator = optimal-6p5o\n"},
        {"from_format = s16_le", "from_format = S16\n"},
        {"from_channels = 7-8, 3", "channels = 3\n"},
        {"from_channels = \"7, 8\"", "from_channels = 7, 8\n"},
        {"to_ports = s:p_[09-11]", "to_ports = s:p_09, s:p_10, s:p_11\n"},
        {"to_ports = \"a:1, a:2\"", "to_ports = a:1, a:2\n"},
        {"to_ports = \"Amp, #2 ; x:in\" , Caf\u00e9 \u00d8:left in # why",
         "to_ports = \"Amp, #2 ; x:in\", Caf\u00e9 \u00d8:left in\n"},
        {"to_ports = Jo's#1:in", "to_ports = \"Jo's#1:in\"\n"},
    };
    for (size_t i = 0; i < COUNT(pairs); i++) {
        char text[512];
        snprintf(text, sizeof text, HEAD ENDS "%s", pairs[i][0]);
        check(text);
        assert_contains(output, pairs[i][1]);
    }
}

TEST(files_are_read_as_editors_save_them)
{
    static const char *const encodings[] = {"UTF-16", "UTF-16LE", "UTF-16BE", "UTF-32"};
    static char clean[] = HEAD ENDS "to_ports = \u00e9:1\n", text[20000];
    assert_same("\ufeff[Daemon]\r\n socket = /run/x\r\n[ BRIDGE \"mic\" ] ; caf\xe9\r\n"
                "  From = ALSA:hw:CARD=Mic # \xfc\r  to = Jack\r\nto_ports=\u00e9:1",
                clean);
    for (size_t i = 0; i < COUNT(encodings); i++) {
        iconv_t converter = iconv_open(encodings[i], "UTF-8");
        char *from = clean, *to = text;
        size_t left = strlen(clean), room = sizeof text;
        assert_int_equal(iconv(converter, &from, &left, &to, &room), 0);
        iconv_close(converter);
        assert_reads_as(text, sizeof text - room, clean);
    }
    snprintf(text, sizeof text, "%s; %0*d gain = 3dB\n", clean, 16000, 0);
    assert_same(text, clean);
}

TEST(errors_name_the_line_the_cause_and_the_way_out)
{
    static const char *const pairs[][2] = {
        {"interpolator = hermit",
         "f:6: unknown interpolator \"hermit\"; did you mean \"hermite-4p3o\"?\n"},
        {"qualty = best", "f:6: unknown key \"qualty\"; did you mean \"quality\"?\n"},
        {"rate = 48000", "did you mean \"from_rate\" or \"to_rate\"?"},
        {"to = jack", "f:6: to is repeated; it is first on line 5\n"},
        {"[bridge mic]", "f:6: bridge \"mic\" is repeated; it is first on line 3\n"},
        {"[brige x]", "did you mean \"bridge\"?"},
        {"[bridge empty]", "f:6: bridge \"empty\" has no \"from\""},
        {"[bridge \x1b]", "not printable"},
        {"latency = 12",
         "f:6: latency: \"12\" is ambiguous without a unit; did you mean \"12ms\"?"},
        {"from_rate = 48,000", "is ambiguous; write 48000 or 48.000"},
        {"from_rate = 48", "out of range; it takes 8000 to 384000 Hz"},
        {"channels = 129", "out of range; it takes 1 to 128"},
        {"channels = 1.5", "not a whole number"},
        {"gain = nan", "not a number"},
        {"gain =", "gain has no value"},
        {"gain 3dB", "is not KEY = VALUE"},
        {"oversampling = 1", "f:6: optimal-6p5o has no coefficients for oversampling 1; the "
                             "choices are 2, 4, 8, 16, 32"},
        {"to_rate = 48000", "to_rate is only for an ALSA end"},
        {"to_ports = \"a:1", "not closed"},
        {"to_ports = caf\xe9:1", "save the file as UTF-8"},
        {"to_ports = a:[1-99999999999]", "more than 512 ports"},
        {"channels = 2\nto_ports = a:[1-3]", "f:7: to_ports names 3 ports for 2 channels"},
        {"to_channels = 1, 1", "named twice"},
        {"release_after = 1s", "did you mean \"to_release_after\"?"},
        {"[bridge b]\nfrom = jack:s\nto = jack:t\nto_name = s",
         "may not be named like the server \"s\""},
        {"[bridge b]\nfrom = jack\nto = jack\nfrom_name = mic-out", "used twice"},
    };
    for (size_t i = 0; i < COUNT(pairs); i++) {
        char text[512];
        snprintf(text, sizeof text, HEAD ENDS "%s\n", pairs[i][0]);
        assert_false(check(text));
        assert_contains(output, pairs[i][1]);
    }
}

TEST(all_errors_come_in_one_pass)
{
    assert_false(
        check("gain = 1\n[daemon]\nsocket = /\n[bridge a]\nfrom = hw:1\nto = jack\nmute = yse\n"));
    assert_string_equal(output,
                        "f:1: \"gain\" stands before any section; put [bridge NAME] above it\n"
                        "f:3: socket: \"/\" is a directory; name a file in it\n"
                        "f:5: from: did you mean \"alsa:hw:1\"?\n"
                        "f:7: mute: unknown value \"yse\"; did you mean \"yes\"?\n");
}

TEST(the_limits_are_kept)
{
    static char text[MAX_FILE_BYTES + 2];
    size_t used = 0;
    for (unsigned i = 0; i <= MAX_BRIDGES; i++) {
        assert_true(check_bytes(text, used));
        used += (size_t)sprintf(text + used, "[bridge b%u]\n" ENDS, i);
    }
    assert_false(check(text));
    assert_contains(output, "f:97: more than 32 bridges");
    memset(text, ';', MAX_FILE_BYTES + 1);
    assert_true(check_bytes(text, MAX_LINE_BYTES));
    assert_false(check_bytes(text, MAX_LINE_BYTES + 1));
    assert_contains(output, "f:1: the line is longer than 16 KiB");
    assert_false(check(text));
    assert_contains(output, "larger than 1 MiB");
    assert_false(check_bytes("; a\n; b\0\n", 9));
    assert_contains(output, "f:2: holds a zero byte");
}

TEST(what_is_no_file_is_refused)
{
    static const char *const pairs[][2] = {
        {".", "is a directory"}, {"no/such", "No such file"}, {"/dev/zero", "larger than"}};
    for (size_t i = 0; i < COUNT(pairs); i++) {
        FILE *out = fmemopen(output, sizeof output, "w");
        assert_null(config_load(pairs[i][0], out));
        fclose(out);
        assert_contains(output, pairs[i][1]);
    }
}

TEST(the_examples_are_valid_and_survive_a_round_trip)
{
    static char printed[sizeof output];
    glob_t found;
    assert_int_equal(glob("conf/*.conf", 0, NULL, &found), 0);
    assert_at_least(found.gl_pathc, 4);
    for (size_t i = 0; i < found.gl_pathc; i++) {
        struct config *config = config_load(found.gl_pathv[i], stderr);
        require(config);
        FILE *out = fmemopen(printed, sizeof printed, "w");
        config_print(config, out);
        fclose(out);
        config_free(config);
        assert_true(check(printed));
        assert_string_equal(output, printed);
    }
    globfree(&found);
}

static bool change(struct bridge_config *bridge, const char *first, const char *second)
{
    char words[2][64];
    struct message error = {""};
    text_copy(words[0], sizeof words[0], first);
    text_copy(words[1], sizeof words[1], second);
    bool done = settings_change(bridge, (char *[]){words[0], words[1]}, 2, &error);
    text_copy(output, sizeof output, error.text);
    return done;
}

TEST(live_changes_apply_together_or_not_at_all)
{
    struct bridge_config bridge = {0};
    assert_true(change(&bridge, "interpolator=linear", "oversampling=1"));
    assert_false(change(&bridge, "gain=-3", "interpolator=optimal-4p4o"));
    assert_contains(output, "the choices are 2, 4, 8, 16, 32");
    assert_false(change(&bridge, "gain=-3", "channels=4"));
    assert_contains(output, "cannot be set live");
    assert_near(bridge.gain_db, 0, 0);

    /* Quality clears earlier overrides, but not those beside it. */
    assert_true(change(&bridge, "oversampling=8", "quality=fast"));
    assert_string_equal(bridge_config_design(&bridge).interpolator, "optimal-6p5o");
    assert_int_equal(bridge_config_design(&bridge).oversampling, 8);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(defaults_are_filled_in),
        cmocka_unit_test(cards_are_named_as_people_copy_them),
        cmocka_unit_test(a_key_of_another_section_is_told_where_it_belongs),
        cmocka_unit_test(cards_sections_are_read_and_printed),
        cmocka_unit_test(what_scripts_pass_to_the_peers_is_accepted),
        cmocka_unit_test(values_are_read_as_people_write_them),
        cmocka_unit_test(files_are_read_as_editors_save_them),
        cmocka_unit_test(errors_name_the_line_the_cause_and_the_way_out),
        cmocka_unit_test(all_errors_come_in_one_pass),
        cmocka_unit_test(the_limits_are_kept),
        cmocka_unit_test(what_is_no_file_is_refused),
        cmocka_unit_test(the_examples_are_valid_and_survive_a_round_trip),
        cmocka_unit_test(live_changes_apply_together_or_not_at_all),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
