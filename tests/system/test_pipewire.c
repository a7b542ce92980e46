/* A real PipeWire and WirePlumber, with null sinks in place of the machine's devices. */
#include "system/fixture.h"

#define INTO_PIPEWIRE "[bridge main]\nfrom = @a\nfrom_period = 2048\nto = pipewire\n" AMPLE_LATENCY
#define OUT_OF_PIPEWIRE \
    "[bridge back]\nfrom = pipewire\nto = @B\nto_ports = system:playback_[1-2]\n" AMPLE_LATENCY

static pid_t bus, pipewire, wireplumber;

static void put_config(const char *folder, const char *file, const char *text)
{
    require(studio_run(&studio, A, "cd %s && mkdir -p %s && echo '%s' >%s/%s", studio.folder,
                       folder, text, folder, file) == 0);
}

static void add_node(const char *name, const char *kind)
{
    studio_run(&studio, A,
               "pw-cli create-node adapter '{ factory.name=support.null-audio-sink node.name=%s "
               "node.description=%s media.class=Audio/%s priority.driver=1000 object.linger=true "
               "audio.position=[FL FR] }'",
               name, name, kind);
    AWAIT(studio_run(&studio, A, "pw-link -i | grep %s:", name) == 0);
}

static void start_desktop(void)
{
    char address[128];
    put_config("pipewire/pipewire.conf.d", "test.conf",
               "context.properties = { default.clock.quantum = 2048 }");
    put_config("wireplumber/main.lua.d", "89-test.lua",
               "for _, m in ipairs{alsa_monitor, v4l2_monitor, libcamera_monitor} do m.enable = "
               "function() end end");
    put_config("wireplumber/bluetooth.lua.d", "90-enable-all.lua", "");
    snprintf(address, sizeof address, "unix:path=%s/bus", studio.folder);
    setenv("DBUS_SESSION_BUS_ADDRESS", address, 1);
    setenv("XDG_CONFIG_HOME", studio.folder, 1);
    setenv("XDG_STATE_HOME", studio.folder, 1);
    bus = studio_spawn(&studio, A, "exec dbus-daemon --session --nofork --address=%s", address);
    AWAIT(studio_run(&studio, A, "test -S %s/bus", studio.folder) == 0);
    pipewire = studio_spawn(&studio, A, "exec pipewire");
    AWAIT(studio_run(&studio, A, "pw-cli info 0") == 0);
    wireplumber = studio_spawn(&studio, A, "exec wireplumber");
    add_node("speakers", "Sink");
}

static int tear_down(void **state)
{
    bool clean = !studio.daemon || studio_stop_daemon(&studio, SIGTERM) == 0;
    process_end(wireplumber, SIGTERM);
    process_end(pipewire, SIGTERM);
    process_end(bus, SIGTERM);
    bus = pipewire = wireplumber = 0;
    return fixture_tear_down(state) || !clean;
}

static bool feeds(const char *sink)
{
    return studio_run(&studio, A, "pw-link -o -l main-out:capture_1") == 0 &&
           strstr(studio.output, sink);
}

static void choose_default(const char *kind, const char *node)
{
    AWAIT(
        studio_run(&studio, A,
                   "pw-metadata 0 default.configured.audio.%s '{\"name\":\"%s\"}' Spa:String:JSON; "
                   "pw-metadata 0 default.audio.%s | grep %s",
                   kind, node, kind, node) == 0);
}

TEST(sound_passes_through_pipewire_to_jackd_and_leaves_the_quantum_free)
{
    start_desktop();
    start_all(INTO_PIPEWIRE
              "to_ports = speakers:playback_FL, speakers:playback_FR\n" OUT_OF_PIPEWIRE
              "from_ports = speakers:monitor_FL, speakers:monitor_FR\n");
    await_sound();
    double restarts = studio_number(&studio, 0, "restarts"); /* a new PipeWire may drop a client */
    for (unsigned i = 0; i < 20; i++)
        studio_run(&studio, A,
                   "pw-cli create-node adapter '{ factory.name=support.null-audio-sink "
                   "media.class=Audio/Sink }'");
    studio_run(&studio, A,
               "pw-metadata -n settings 0 clock.quantum 1024; pw-metadata -n settings 0 "
               "clock.max-quantum 1024");
    AWAIT(end_number("to", "period_frames") == 1024);
    await_sound();
    assert_count("restarts", restarts);
}

TEST(a_new_default_sink_is_followed_and_the_old_link_goes)
{
    start_desktop();
    add_node("phones", "Sink");
    add_node("microphone", "Source/Virtual"); /* or else a sink's monitor is "system" too */
    choose_default("source", "microphone");
    choose_default("sink", "speakers");
    start_all(INTO_PIPEWIRE "to_ports = system:playback_[1-2]\n");
    AWAIT(feeds("speakers:"));
    choose_default("sink", "phones");
    AWAIT(feeds("phones:") && !feeds("speakers:"));
}

TEST(plain_jack_never_reaches_the_desktop_but_points_to_it)
{
    start_desktop();
    start_all("[bridge main]\nfrom = @a\nto = jack\n");
    await_reason("pipewire");
    assert_int_equal(studio_run(&studio, A, "vernierctl devices"), 0);
    assert_contains(studio.output, "\npipewire ");
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test_setup_teardown(
            sound_passes_through_pipewire_to_jackd_and_leaves_the_quantum_free, fixture_set_up,
            tear_down),
        cmocka_unit_test_setup_teardown(a_new_default_sink_is_followed_and_the_old_link_goes,
                                        fixture_set_up, tear_down),
        cmocka_unit_test_setup_teardown(plain_jack_never_reaches_the_desktop_but_points_to_it,
                                        fixture_set_up, tear_down),
    };
    cmocka_set_test_filter(argc > 1 ? argv[1] : "*");
    return cmocka_run_group_tests(tests, NULL, NULL);
}
