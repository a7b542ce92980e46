/* Whole bridges on the set-ups that people have. Each prints its row of the manual's table, and
 * leaves its recording in /out.
 *
 * Arguments: the seconds to listen for, a pattern that picks set-ups, and a seed. Seed 0 has
 * 48 kHz and periods of 256; the others draw rates, periods, crystals and the bus's phase. */
#include "kernel/guest.h"
#include "support/random.h"

#define SETTLE_S 8
#define COLD_START_S 0.25 /* with our own polling on the one CPU; plug-ins slow it further */

/* Each run has other phases, so these leave room. The corpus has the close floors. */
#define EXACT_DB 80
#define COARSE_DB 77

/* The limits for ideal cards with nothing before the bridge, and for all other set-ups. The
 * residuals of wake-ups can reach 2 frames and those of a USB pointer 2.5, and 5 ppm then takes 8.3
 * and 10.4 s. */
#define IDEAL_LOCK_S 10
#define LOCK_S 12
#define IDEAL_SPREAD_S 3e-6
#define SPREAD_S 25e-6

#define FROM_LOAD "from = @A\nfrom_ports = load:out_[1-2]\n"
#define FROM_USB "from = alsa:hw:UsbA\n"
#define TO_USB "to = alsa:hw:UsbB\n"
#define FROM_PIPEWIRE "from = pipewire\nfrom_ports = card:capture_FL, card:capture_FR\n"
#define TO_PIPEWIRE "to = pipewire\nto_ports = card:playback_FL, card:playback_FR\n"

static const struct setup {
    const char *name, *file, *ends;
    double min_db;          /* 0 for a card that has no tape */
    unsigned packets_hz[2]; /* 0 for a card with exact interrupts */
    bool is_dwc2;
} setups[] = {
    {"two servers, ideal cards", "ideal", FROM_SERVER TO_SERVER, EXACT_DB, {0, 0}, false},
    {"the same, behind plug-ins", "plugins", FROM_LOAD TO_SERVER, EXACT_DB, {0, 0}, false},
    {"jackd on full-speed USB, behind plug-ins",
     "jackd-usb",
     FROM_LOAD TO_SERVER,
     COARSE_DB,
     {FULL_SPEED, 0},
     false},
    {"both servers on USB",
     "both-usb",
     FROM_SERVER TO_SERVER,
     COARSE_DB,
     {HIGH_SPEED, FULL_SPEED},
     false},
    {"USB microphone into JACK",
     "microphone",
     FROM_USB TO_SERVER,
     COARSE_DB,
     {FULL_SPEED, 0},
     false},
    {"the same, both on high-speed USB",
     "fast-microphone",
     FROM_USB TO_SERVER,
     COARSE_DB,
     {HIGH_SPEED, HIGH_SPEED},
     false},
    {"JACK into full-speed USB headphones",
     "phones",
     FROM_SERVER TO_USB,
     COARSE_DB,
     {0, FULL_SPEED},
     false},
    {"JACK into high-speed USB headphones",
     "fast-phones",
     FROM_SERVER TO_USB,
     COARSE_DB,
     {0, HIGH_SPEED},
     false},
    {"the same, on a dwc2 host", "dwc2", FROM_SERVER TO_USB, COARSE_DB, {0, HIGH_SPEED}, true},
    {"JACK into PipeWire on USB speakers",
     "pipewire-plays",
     FROM_SERVER TO_PIPEWIRE,
     COARSE_DB,
     {0, HIGH_SPEED},
     false},
    {"PipeWire on a USB microphone into JACK",
     "pipewire-captures",
     FROM_PIPEWIRE TO_SERVER,
     COARSE_DB,
     {FULL_SPEED, 0},
     false},
    {"JACK into snd-aloop", "aloop", FROM_SERVER "to = alsa:hw:Loopback,0\n", 0, {0, 0}, false},
    {"JACK into HDA", "hda", FROM_SERVER "to = alsa:hw:Intel\n", 0, {0, 0}, false},
};

static unsigned seconds, seed_number;

/* On the guest's one CPU, plug-ins with a long period would starve a server with a short one. */
static void draw(const struct setup *s)
{
    static const unsigned rates_hz[] = {48000, 48000, 44100, 44100, 96000};
    static const double spreads_ppm[] = {4, 30, 100};
    uint64_t seed = (uint64_t)seed_number * COUNT(setups) + (uint64_t)(s - setups);
    for (enum place place = A; place <= B && seed_number; place++) {
        struct card *card = studio.card[place];
        card->rate_hz = rates_hz[random_below(&seed, COUNT(rates_hz))];
        card->ppm = random_between(&seed, -1, 1) * spreads_ppm[random_below(&seed, 3)];
        if (!strstr(s->ends, "load:"))
            studio.period_frames[place] = (card->rate_hz > 48000 ? 256U : 128U)
                                          << random_below(&seed, 3);
        else
            studio.period_frames[place] = card->rate_hz > 48000 ? 512 : 256;
    }
    usb_set_bus(20 + (unsigned)random_below(&seed, 100), s->is_dwc2 ? 125 : 1000);
    if (s->min_db == 0) /* such a card runs on the system's clock */
        studio.card[B]->ppm = 0;
}

static void build(const struct setup *s)
{
    char config[256];
    draw(s);
    for (enum place place = A; place <= B; place++) {
        if (s->packets_hz[place])
            usb_attach(place, place == A ? "UsbA" : "UsbB", s->packets_hz[place]);
        if (strstr(s->ends, place == A ? "@A" : "@B"))
            require(studio_start_server(&studio, place, false));
    }
    if (strstr(s->ends, "pipewire")) {
        guest_start_pipewire();
        guest_add_pipewire_card(strstr(s->ends, "from = pipewire") ? A : B);
    }
    if (strstr(s->ends, "load:"))
        guest_start_load("");
    snprintf(config, sizeof config, "[bridge main]\n%s", s->ends);
    studio_write_config(&studio, config);
}

static double xruns(void)
{
    return studio_number(&studio, 0, "underruns") + studio_number(&studio, 0, "overruns");
}

static void run_setup(void **state)
{
    const struct setup *s = *state;
    build(s);
    double true_ppm = guest_true_ppm(studio.card[B]);
    double start_s = card_time_s();
    require(studio_start_daemon(&studio));
    sleep_s(0.5);
    if (s->min_db > 0 && !strstr(s->ends, "pipewire") && !strstr(s->ends, "load:") && !seed_number)
        assert_at_least(card_listen(studio.card[B], start_s, start_s + COLD_START_S).peak, 0.5);
    pid_t recorder =
        studio_spawn(&studio, A, "exec vernierctl --socket %s record main /out/%s-%u@%.3f.txt",
                     studio.socket, s->file, seed_number, true_ppm);
    AWAIT((sleep_s(0.18), studio_says(&studio, 0, "state", "locked")));
    /* qemu's HDA takes its first tenth of a second at twice the speed. */
    double excused = strstr(s->ends, "Intel") ? xruns() : 0;
    double lock_s = card_time_s() - start_s;
    double error_ppm = fabs(studio_number(&studio, 0, "drift_ppm") - true_ppm);
    sleep_s(fmax(SETTLE_S - lock_s, 0) + seconds + 0.1);
    double to_s = card_tape_s(studio.card[B]);
    if (s->packets_hz[A])
        assert_string_equal(end_text("from", "time_source"), "pointer");
    assert_near(xruns(), excused, 0);
    assert_int_equal(process_end(recorder, SIGINT), 0);
    studio_stop_daemon(&studio, SIGTERM);
    guest_stop_servers(); /* or the tape is written over */
    assert_at_most(error_ppm, 10);
    if (s->min_db == 0)
        return;

    struct hearing heard = card_listen(studio.card[B], to_s - seconds, to_s);
    assert_true(heard.clicks == 0 && heard.silent_s == 0);
    print_message("| %s | %.0f | %.1f | %.1f | %.1f | %.1f |\n", s->name, floor(heard.sinad_db),
                  lock_s, error_ppm, 1e3 * heard.delay_s, 1e6 * heard.spread_s);
    assert_at_least(heard.sinad_db, s->min_db);
    bool is_ideal = strcmp(s->file, "ideal") == 0;
    assert_at_most(lock_s, is_ideal ? IDEAL_LOCK_S : LOCK_S);
    assert_at_most(heard.spread_s, is_ideal ? IDEAL_SPREAD_S : SPREAD_S);
}

int main(int argc, char **argv)
{
    struct CMUnitTest tests[COUNT(setups)];
    seconds = (unsigned)clamp(argc > 1 ? strtod(argv[1], NULL) : 3, 1, 20);
    seed_number = argc > 3 ? (unsigned)strtoul(argv[3], NULL, 10) : 0;
    for (size_t i = 0; i < COUNT(setups); i++)
        tests[i] = (struct CMUnitTest){setups[i].name, run_setup, guest_set_up, guest_tear_down,
                                       (void *)&setups[i]};
    print_message("| set-up | worst second, dB | locked after, s | drift error then, ppm | delay, "
                  "ms | its spread, us |\n");
    cmocka_set_test_filter(argc > 2 ? argv[2] : "*");
    return cmocka_run_group_tests(tests, NULL, NULL);
}
