/* What may hold an audio thread up: page faults, other work on a busy CPU, and NTP. An argument
 * picks the tests whose names match it. */
#include <glob.h>
#include <sched.h>
#include <sys/timex.h>

#include "kernel/guest.h"

/* Sums the page faults of a worker's realtime threads. */
static unsigned long page_faults(const char *side)
{
    char pattern[64], stat[1024];
    glob_t found;
    unsigned long sum = 0, threads = 0;
    snprintf(pattern, sizeof pattern, "/proc/%d/task/*/stat", (int)worker_of(side));
    require(glob(pattern, 0, NULL, &found) == 0);
    for (char **path = found.gl_pathv; *path; path++) {
        read_text(*path, stat, sizeof stat);
        if ((sched_getscheduler((pid_t)strtol(stat, NULL, 10)) & ~SCHED_RESET_ON_FORK) !=
            SCHED_FIFO)
            continue;
        threads++;
        /* The name is field 2. Minor faults are field 10, and major ones field 12. */
        const char *at = strrchr(stat, ')');
        for (unsigned field = 3; field <= 12; field++) {
            at = strchr(at, ' ') + 1;
            sum += field == 10 || field == 12 ? strtoul(at, NULL, 10) : 0;
        }
    }
    globfree(&found);
    snprintf(pattern, sizeof pattern, "/proc/%d/status", (int)worker_of(side));
    read_text(pattern, studio.output, sizeof studio.output);
    assert_contains(studio.output, "THP_enabled:\t0"); /* or khugepaged could unmap its pages */
    assert_true(threads > 0);
    return sum;
}

static void assert_no_page_faults(const char *config)
{
    static const char *const commands[] = {
        "set main quality=best", "set main interpolator=hermite-4p3o",  "set main latency=90ms",
        "volume main -3dB",      "record main /tmp/cycles --seconds 2",
    };
    start_all(config);
    guest_hear();
    unsigned long from = page_faults("from"), to = page_faults("to");
    /* This causes an underrun, and then an xrun of the sink. */
    for (enum place place = A; place <= B; place++) {
        pid_t worker = worker_of(place == A ? "from" : "to");
        kill(worker, SIGSTOP);
        sleep_s(0.15);
        kill(worker, SIGCONT);
        guest_hear();
    }
    assert_at_least(studio_number(&studio, 0, "underruns"), 1);
    for (size_t i = 0; i < COUNT(commands); i++) {
        assert_int_equal(studio_ctl(&studio, commands[i]), 0);
        guest_hear();
    }
    AWAIT((sleep_s(0.3), studio_says(&studio, 0, "state", "locked")));
    from = page_faults("from") - from;
    to = page_faults("to") - to;
    if (from || to)
        fail_msg("%lu page faults at the source, and %lu at the sink", from, to);
}

TEST(no_page_fault_between_two_servers)
{
    assert_no_page_faults(BRIDGE FROM_SERVER TO_SERVER);
}

TEST(no_page_fault_between_two_cards)
{
    usb_attach(A, "Mic", HIGH_SPEED);
    usb_attach(B, "Phones", FULL_SPEED);
    assert_no_page_faults(BRIDGE "from = alsa:hw:Mic\nto = alsa:hw:Phones\n");
}

TEST(no_page_fault_from_a_server_on_usb_into_pipewire)
{
    usb_attach(A, "Mic", HIGH_SPEED);
    usb_attach(B, "Phones", HIGH_SPEED);
    guest_start_pipewire();
    guest_add_pipewire_card(B);
    assert_no_page_faults(BRIDGE FROM_SERVER
                          "to = pipewire\nto_ports = card:playback_FL, card:playback_FR\n");
    /* The cycles are long by now, and hold up the thread that reads the card's pointer. */
    assert_at_most(end_number("to", "jitter_us"), 50);
}

static void bridge_a_loaded_server(unsigned period_frames, const char *load, unsigned packets_hz)
{
    studio.period_frames[A] = period_frames;
    usb_attach(B, "Phones", packets_hz);
    require(studio_start_server(&studio, A, false));
    guest_start_load(load);
    studio_write_config(&studio,
                        BRIDGE "from = @A\nfrom_ports = load:out_[1-2]\nto = alsa:hw:Phones\n");
    require(studio_start_daemon(&studio));
}

static void assert_server_had_no_xrun(void)
{
    studio_run(&studio, A, "grep XRun %s/others.log", studio.folder);
    assert_string_equal(studio.output, "");
}

TEST(recording_costs_a_loaded_server_nothing)
{
    bridge_a_loaded_server(128, "0.6", FULL_SPEED);
    guest_hear();
    double since_s = card_time_s();
    for (unsigned take = 0; take < 8; take++)
        assert_int_equal(studio_ctl(&studio, "record main /tmp/cycles --seconds 1"), 0);
    guest_hear();
    assert_server_had_no_xrun();
    assert_clean_since(since_s, true);
}

TEST(a_cards_start_costs_a_loaded_server_no_xrun)
{
    bridge_a_loaded_server(64, "0.5", HIGH_SPEED);
    for (unsigned start = 0; start < 6; start++) {
        AWAIT((sleep_s(0.2), studio_number(&studio, 0, "peak") > 0.8));
        restart_daemon();
    }
    assert_server_had_no_xrun();
}

/* The limit on busy-waiting must leave the plugin time to catch up. */
TEST(a_plugin_that_works_while_its_pointer_is_read_gives_exact_timestamps)
{
    studio.card[A]->work_share = 0.4;
    start_all(BRIDGE "from = alsa:card_a\n" TO_SERVER);
    guest_hear();
    sleep_s(3);
    assert_at_most(end_number("from", "jitter_us"), 5);
}

/* Has the kernel slew the system's clock, as systemd-timesyncd does. */
static void slew_clock(long offset_ns)
{
    struct timex change = {.modes = ADJ_STATUS | ADJ_NANO | ADJ_OFFSET | ADJ_TIMECONST,
                           .status = offset_ns ? STA_PLL : STA_PLL | STA_FREQHOLD,
                           .offset = offset_ns,
                           .constant = 1};
    require(adjtimex(&change) >= 0);
}

/* Does what a session manager does for a new device. */
static void give_ports(const char *device)
{
    AWAIT((sleep_s(0.2),
           studio_run(&studio, A,
                      "pw-cli set-param %s PortConfig '{ direction=Input mode=dsp monitor=true "
                      "format={ mediaType=audio mediaSubtype=raw format=F32P rate=48000 "
                      "channels=2 position=[FL FR] } }' | grep PortConfig",
                      device) == 0));
}

/* The emulated HDA card is the only one here that does not run on the system's clock. */
TEST(a_slewed_clock_does_not_reach_the_desktops_speaker_or_microphone)
{
    double underruns[2];
    guest_start_pipewire();
    start_all("[bridge speaker]\nfrom = pipewire\nto = alsa:hw:Intel\n"
              "[bridge microphone]\nfrom = alsa:hw:Intel\nto = pipewire\n");
    give_ports("speaker");
    give_ports("microphone");
    for (size_t bridge = 0; bridge < 2; bridge++) {
        AWAIT((sleep_s(0.3), studio_says(&studio, bridge, "state", "locked")));
        underruns[bridge] = studio_number(&studio, bridge, "underruns");
    }
    slew_clock(100000000);
    sleep_s(4);
    slew_clock(0);
    for (size_t bridge = 0; bridge < 2; bridge++) {
        assert_true(studio_says(&studio, bridge, "state", "locked"));
        assert_near(studio_number(&studio, bridge, "drift_ppm"), 0, 10);
        assert_near(studio_number(&studio, bridge, "underruns"), underruns[bridge], 0);
    }
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        GUEST_TEST(no_page_fault_between_two_servers),
        GUEST_TEST(no_page_fault_between_two_cards),
        GUEST_TEST(no_page_fault_from_a_server_on_usb_into_pipewire),
        GUEST_TEST(recording_costs_a_loaded_server_nothing),
        GUEST_TEST(a_cards_start_costs_a_loaded_server_no_xrun),
        GUEST_TEST(a_plugin_that_works_while_its_pointer_is_read_gives_exact_timestamps),
        GUEST_TEST(a_slewed_clock_does_not_reach_the_desktops_speaker_or_microphone),
    };
    cmocka_set_test_filter(argc > 1 ? argv[1] : "*");
    return cmocka_run_group_tests(tests, NULL, NULL);
}
