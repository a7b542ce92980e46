/* Whole bridges on the set-ups that people have. Each prints its row of the manual's table.
 * Arguments: the seconds to listen for, and a pattern that picks set-ups. */
#include "kernel/guest.h"

#define SETTLE_S 8
#define DRIFT_PPM 114 /* of the studio's cards */

#define FROM_SERVER "from = @A\nfrom_ports = system:capture_[1-2]\n"
#define FROM_LOAD "from = @A\nfrom_ports = load:out_[1-2]\n"
#define TO_SERVER "to = @B\nto_ports = system:playback_[1-2]\n"

static const struct setup {
    const char *name, *ends;
    unsigned packets_hz[2]; /* 0 for a card with exact interrupts */
    double least_db;
} setups[] = {
    {"two servers, ideal cards", FROM_SERVER TO_SERVER, {0, 0}, 100},
    {"the same, behind plug-ins", FROM_LOAD TO_SERVER, {0, 0}, 100},
    {"jackd on high-speed USB", FROM_SERVER TO_SERVER, {HIGH_SPEED, 0}, 70},
    {"jackd on full-speed USB", FROM_SERVER TO_SERVER, {FULL_SPEED, 0}, 70},
    {"the same, behind plug-ins", FROM_LOAD TO_SERVER, {FULL_SPEED, 0}, 70},
    {"both servers on USB", FROM_SERVER TO_SERVER, {HIGH_SPEED, FULL_SPEED}, 65},
    {"USB microphone into JACK", "from = alsa:hw:UsbA\n" TO_SERVER, {FULL_SPEED, 0}, 70},
    {"JACK into USB headphones", FROM_SERVER "to = alsa:hw:UsbB\n", {0, FULL_SPEED}, 70},
};

static unsigned seconds;
static pid_t load;

static void build(const struct setup *s)
{
    char config[256];
    for (enum place place = A; place <= B; place++) {
        if (s->packets_hz[place])
            usb_attach(place, place == A ? "UsbA" : "UsbB", s->packets_hz[place]);
        if (strstr(s->ends, place == A ? "@A" : "@B"))
            require(studio_start_server(&studio, place, false));
    }
    if (strstr(s->ends, "load:")) {
        load = studio_spawn(&studio, A, "exec /build/tests/load");
        AWAIT(studio_run(&studio, A, "jack_lsp -c load:in_2") == 0 &&
              strstr(studio.output, "system:"));
    }
    snprintf(config, sizeof config, "[bridge main]\n%s", s->ends);
    studio_write_config(&studio, config);
    require(studio_start_daemon(&studio));
}

static void run_setup(void **state)
{
    const struct setup *s = *state;
    double worst_db = INFINITY, low_s = INFINITY, high_s = 0;
    build(s);
    double start_s = card_time_s();
    AWAIT((sleep_s(0.08), studio_says(&studio, 0, "state", "locked")));
    double lock_s = card_time_s() - start_s;
    assert_near(studio_number(&studio, 0, "drift_ppm"), DRIFT_PPM, 8);
    sleep_s(fmax(SETTLE_S - lock_s, 0) + seconds + 0.1);
    double drift_ppm = studio_number(&studio, 0, "drift_ppm"), to_s = card_tape_s(studio.card[B]);
    const char *source =
        json_string_value(json_object_get(studio_field(&studio, 0, "from"), "time_source"));
    if (s->packets_hz[A])
        assert_string_equal(source, "pointer");
    assert_count("underruns", 0);
    studio_stop_daemon(&studio, SIGTERM);
    process_end(load, SIGTERM);
    load = 0;
    for (enum place place = A; place <= B; place++) /* or the tape is written over */
        studio_stop_server(&studio, place, SIGTERM);
    for (unsigned back = 0; back < seconds; back++) {
        struct hearing one = card_listen(studio.card[B], to_s - back - 1, to_s - back);
        assert_true(one.clicks == 0 && one.silent_s == 0);
        worst_db = fmin(worst_db, one.sinad_db);
        low_s = fmin(low_s, one.delay_s);
        high_s = fmax(high_s, one.delay_s);
    }
    print_message("| %s | %.0f | %.1f | %.1f | %.1f | %.2f |\n", s->name, worst_db, lock_s,
                  1e3 * high_s, 1e6 * (high_s - low_s), fabs(drift_ppm - DRIFT_PPM));
    assert_at_least(worst_db, s->least_db);
    assert_at_most(lock_s, 15);
    assert_at_most(high_s - low_s, 50e-6);
}

int main(int argc, char **argv)
{
    struct CMUnitTest tests[COUNT(setups)];
    seconds = (unsigned)clamp(argc > 1 ? strtod(argv[1], NULL) : 3, 1, 20);
    for (size_t i = 0; i < COUNT(setups); i++)
        tests[i] = (struct CMUnitTest){setups[i].name, run_setup, guest_set_up, guest_tear_down,
                                       (void *)&setups[i]};
    print_message("| set-up | worst second, dB | locked after, s | delay, ms | its spread, us | "
                  "drift error, ppm |\n"
                  "|---|--:|--:|--:|--:|--:|\n");
    cmocka_set_test_filter(argc > 2 ? argv[2] : "*");
    return cmocka_run_group_tests(tests, NULL, NULL);
}
