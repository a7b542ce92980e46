/* PipeWire and WirePlumber as they are shipped, with card B for speakers. They see no real card. */
#include "system/bus.h"
#include "system/plugs.h"

#define INTO_PIPEWIRE "[bridge main]\nfrom = @a\nfrom_period = 2048\nto = pipewire\n" AMPLE_LATENCY
#define SPEAKERS "to_ports = system:playback_[1-2]\n"

static pid_t pipewire, wireplumber;

static bool prints(const char *command, const char *part)
{
    return studio_run(&studio, A, "%s", command) == 0 && strstr(studio.output, part);
}

static void add_node(const char *name, const char *properties)
{
    studio_run(&studio, A,
               "pw-cli create-node adapter '{ node.name=%s node.description=\"The %s\" "
               "media.class=Audio/Sink priority.driver=1000 object.linger=true audio.channels=2 "
               "audio.position=[FL FR] %s }'",
               name, name, properties);
    AWAIT(prints("pw-link -i", name));
}

/* Without logind, WirePlumber 0.4 ends when it looks for Bluetooth. */
static void start_desktop(void)
{
    plugs_begin();
    bus_start();
    setenv("XDG_CONFIG_HOME", studio.folder, 1);
    setenv("XDG_STATE_HOME", studio.folder, 1);
    require(studio_run(&studio, A,
                       "install -D /dev/null %s/wireplumber/bluetooth.lua.d/90-enable-all.lua",
                       studio.folder) == 0);
    pipewire = studio_spawn(&studio, A, "exec pipewire");
    AWAIT(prints("pw-cli info 0", "pipewire"));
    wireplumber = studio_spawn(&studio, A, "exec wireplumber");
    add_node("speakers", "factory.name=api.alsa.pcm.sink api.alsa.path=card_b audio.rate=48000 "
                         "api.alsa.headroom=4096");
    AWAIT(prints("wpctl set-volume @DEFAULT_AUDIO_SINK@ 1 && wpctl get-volume @DEFAULT_AUDIO_SINK@",
                 "1.00"));
}

static int tear_down(void **state)
{
    bool clean = !studio.daemon || studio_stop_daemon(&studio, SIGTERM) == 0;
    process_end(wireplumber, SIGTERM);
    process_end(pipewire, SIGTERM);
    pipewire = wireplumber = 0;
    bus_stop();
    return fixture_tear_down(state) || !clean;
}

static bool feeds(const char *sink)
{
    return prints("pw-link -o -l main-out:capture_1", sink);
}

static void choose_default(const char *kind, const char *node)
{
    AWAIT(
        studio_run(&studio, A,
                   "pw-metadata 0 default.configured.audio.%s '{\"name\":\"%s\"}' Spa:String:JSON; "
                   "pw-metadata 0 default.audio.%s | grep %s",
                   kind, node, kind, node) == 0);
}

/* It is not forced, since from version 1.0 that makes PipeWire restart its card. */
static void set_quantum(unsigned frames)
{
    studio_run(&studio, A, "pw-metadata -n settings 0 clock.min-quantum %u", frames);
    AWAIT(end_number("to", "period_frames") == frames);
}

TEST(it_locks_to_the_card_that_drives_the_graph_and_plays_through_any_quantum)
{
    start_desktop();
    start_all(INTO_PIPEWIRE SPEAKERS);
    AWAIT(studio_says(&studio, 0, "state", "locked"));
    assert_near(studio_number(&studio, 0, "drift_ppm"), 114, 10);
    assert_string_equal(end_text("to", "time_source"), "pointer");
    await_sound();
    double since_s = card_time_s(), overruns = studio_number(&studio, 0, "overruns");
    for (unsigned frames = 2048; frames >= 1024; frames /= 2) {
        set_quantum(frames);
        await_sound();
    }
    assert_count("overruns", overruns);
    assert_clean_since(since_s, true);
}

TEST(a_new_default_sink_is_followed_and_ports_take_any_of_their_names)
{
    start_desktop();
    add_node("phones", "factory.name=support.null-audio-sink");
    choose_default("sink", "speakers");
    start_all(INTO_PIPEWIRE SPEAKERS "[bridge named]\nfrom = pipewire\nto = @a\nfrom_ports = "
                                     "phones:monitor_FL, The phones:monitor_FR\n");
    AWAIT(feeds("speakers:"));
    choose_default("sink", "phones");
    AWAIT(feeds("phones:") && !feeds("speakers:"));
    AWAIT(prints("pw-link -i -l named-in", "phones:monitor_FL") &&
          strstr(studio.output, "phones:monitor_FR"));
}

TEST(an_end_with_no_ports_is_a_device_for_as_long_as_the_bridge_is_there)
{
    start_desktop();
    start_all(INTO_PIPEWIRE "[bridge studio]\nfrom = pipewire\nto = jack:absent\n");
    AWAIT(feeds("main:input_FL") &&
          prints("pw-link -o -l studio:monitor_FR", "studio-in:playback_2"));
    assert_true(prints("pw-metadata 0 default.audio.sink", "speakers"));
    choose_default("source", "main");
    assert_true(prints("pw-link main:capture_FL speakers:playback_FL", ""));
    await_sound();

    studio.card[A]->unplugged = true;
    await_reason("is not there");
    studio.card[A]->unplugged = false;
    await_sound(); /* through the same device, or that link would be gone */
    studio_stop_daemon(&studio, SIGKILL);
    AWAIT(!prints("pw-link -o", "main"));
}

TEST(an_end_runs_while_none_of_its_ports_is_linked)
{
    start_desktop();
    start_all(INTO_PIPEWIRE "to_ports = absent:input_[1-2]\n");
    AWAIT(studio_says(&studio, 0, "state", "locked"));
    assert_true(studio_says(&studio, 0, "note", "is not there"));
    assert_count("restarts", 0);
}

/* Returns the most frames of latency that a port reports. `side` is pw-link's flag for it. */
static double told_frames(const char *side, const char *port)
{
    studio_run(&studio, A,
               "pw-cli enum-params $(pw-link %s -I | awk '$2 == \"%s\" { print $1 }') Latency | "
               "grep -A1 maxRate | awk '$1 == \"Int\" { print $2 }' | sort -n | tail -1",
               side, port);
    return strtod(studio.output, NULL);
}

TEST(players_are_told_the_speakers_latency)
{
    if (prints("pipewire --version", "libpipewire 0."))
        skip();
    start_desktop();
    start_all("[bridge main]\nfrom = pipewire\nto = @a\n" AMPLE_LATENCY);
    AWAIT(told_frames("-i", "main:playback_FL") >= 0.2 * 48000);
    assert_at_most(told_frames("-i", "main:playback_FL"), 0.3 * 48000);
}

TEST(a_link_made_by_hand_is_remembered)
{
    start_desktop();
    start_all(INTO_PIPEWIRE);
    AWAIT(studio_says(&studio, 0, "state", "locked"));
    /* The worker is told to stop before it has heard of the link. */
    studio_run(
        &studio, A,
        "w=$(pgrep -P %d vernierd-to); kill -STOP $w; "
        "pw-link main-out:capture_1 speakers:playback_FL; kill %d; sleep 0.05; kill -CONT $w",
        (int)studio.daemon, (int)studio.daemon);
    restart_daemon();
    await_sound();
    assert_true(prints("pw-link -d main-out:capture_1 speakers:playback_FL", ""));
    restart_daemon();
    AWAIT(feeds("main:input_FL") && studio_number(&studio, 0, "peak") > 0.8);
    assert_false(feeds("speakers:"));
}

TEST(pipewire_is_told_the_latency_and_the_usual_quantum_is_followed)
{
    start_desktop();
    start_all(INTO_PIPEWIRE SPEAKERS);
    await_sound();
    AWAIT(told_frames("-o", "main-out:capture_1") >= 0.2 * 48000);
    assert_at_most(told_frames("-o", "main-out:capture_1"), 0.3 * 48000);
    studio_run(&studio, A, "pw-metadata -n settings 0 clock.quantum 512");
    AWAIT(end_number("to", "period_frames") == 512);
}

static bool slider_shows(const char *text)
{
    return prints("wpctl get-volume @DEFAULT_AUDIO_SOURCE@", text);
}

TEST(the_desktops_slider_is_the_bridges_volume_and_is_applied_once)
{
    start_desktop();
    start_all(INTO_PIPEWIRE);
    choose_default("source", "main");
    AWAIT(prints("pw-link main:capture_FL speakers:playback_FL", ""));
    await_sound();
    assert_true(prints("wpctl set-volume @DEFAULT_AUDIO_SOURCE@ 0.5", ""));
    AWAIT(fabs(studio_number(&studio, 0, "volume_db") + 18.06) < 0.1);
    AWAIT(fabs(card_listen(studio.card[B], card_tape_s(studio.card[B]) - 0.2,
                           card_tape_s(studio.card[B]))
                   .peak -
               TONE_LEVEL / 8) < 0.01);
    assert_int_equal(studio_ctl(&studio, "volume main 25%"), 0);
    assert_int_equal(studio_ctl(&studio, "volume main mute"), 0);
    AWAIT(slider_shows("0.25 [MUTED]"));
    restart_daemon();
    AWAIT(slider_shows("0.25 [MUTED]") && studio_number(&studio, 0, "latency_ms") > 0);
    assert_true(prints("wpctl set-mute @DEFAULT_AUDIO_SOURCE@ 0", ""));
    AWAIT(fabs(studio_number(&studio, 0, "peak") - TONE_LEVEL / 64) < 0.001);
}

TEST(the_default_is_not_followed_into_a_speaker_that_feeds_the_bridge)
{
    start_desktop();
    choose_default("sink", "speakers");
    start_all("[bridge main]\nfrom = @A\nto = pipewire\n" SPEAKERS
              "[bridge effects]\nfrom = pipewire\nto = @A\n"
              "[bridge witness]\nfrom = @a\nto = pipewire\n" SPEAKERS);
    AWAIT(feeds("speakers:"));
    choose_default("sink", "effects");
    AWAIT(prints("pw-link -o -l witness-out:capture_1", "effects:"));
    assert_true(feeds("speakers:") && !feeds("effects:"));
}

static void start_with_pipewires_library(const char *config)
{
    studio_write_config(&studio, config);
    studio.daemon = studio_spawn(
        &studio, A, "unset JACK_DEFAULT_SERVER; exec pw-jack vernierd --config %s/vernier.conf",
        studio.folder);
}

TEST(cards_that_pipewire_manages_are_left_to_it)
{
    start_desktop();
    plug_in(&(struct plug){0, "Headset", "Headset", "", "1-1", "0c", A});
    plug_in(&(struct plug){1, "Spare", "Spare", "", "1-2", "0c", A});
    add_node("headset", "factory.name=support.null-audio-sink api.alsa.card=0");
    start_with_pipewires_library("[cards]\n");
    AWAIT(prints("pw-link -o", "Spare-capture:capture_1"));
    assert_null(studio_field(&studio, 1, "name"));
    assert_int_equal(studio_ctl(&studio, "status"), 0);
    assert_contains(studio.output, "PipeWire manages it");
    assert_int_equal(bus_claimant(), 0);
}

TEST(a_jackd_is_reached_though_the_systems_library_is_pipewires)
{
    start_desktop();
    require(studio_start_server(&studio, A, false));
    start_with_pipewires_library(
        "[bridge main]\nfrom = @A\nfrom_ports = system:capture_[1-2]\nto = jack\n" SPEAKERS
            AMPLE_LATENCY);
    await_sound();
}

TEST(plain_jack_never_reaches_the_desktop_but_points_to_it)
{
    start_desktop();
    start_all("[bridge main]\nfrom = @a\nto = jack\n");
    await_reason("pipewire");
    assert_true(prints("vernierctl devices", "\npipewire "));
}

#define DESKTOP_TEST(name) cmocka_unit_test_setup_teardown(name, fixture_set_up, tear_down)

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        DESKTOP_TEST(it_locks_to_the_card_that_drives_the_graph_and_plays_through_any_quantum),
        DESKTOP_TEST(a_new_default_sink_is_followed_and_ports_take_any_of_their_names),
        DESKTOP_TEST(an_end_with_no_ports_is_a_device_for_as_long_as_the_bridge_is_there),
        DESKTOP_TEST(an_end_runs_while_none_of_its_ports_is_linked),
        DESKTOP_TEST(players_are_told_the_speakers_latency),
        DESKTOP_TEST(a_link_made_by_hand_is_remembered),
        DESKTOP_TEST(pipewire_is_told_the_latency_and_the_usual_quantum_is_followed),
        DESKTOP_TEST(the_desktops_slider_is_the_bridges_volume_and_is_applied_once),
        DESKTOP_TEST(the_default_is_not_followed_into_a_speaker_that_feeds_the_bridge),
        DESKTOP_TEST(cards_that_pipewire_manages_are_left_to_it),
        DESKTOP_TEST(a_jackd_is_reached_though_the_systems_library_is_pipewires),
        DESKTOP_TEST(plain_jack_never_reaches_the_desktop_but_points_to_it),
    };
    plugs_open();
    cmocka_set_test_filter(argc > 1 ? argv[1] : "*");
    return cmocka_run_group_tests(tests, NULL, NULL);
}
