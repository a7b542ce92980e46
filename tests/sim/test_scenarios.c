/* The clock loop's scenarios: each a few overrides and its limits, over many seeds.
 * An argument picks those whose names hold it; SEEDS in the environment sets how many. */
#include "sim/sim.h"
#include "support/testing.h"

/* Zeros give the defaults. */
struct limits {
    double lock_s;         /* 8 */
    double sinad_db;       /* 100 */
    double delay_error_us; /* 20, about a frame */
    double silent_s;       /* none; and no underrun or overrun either */
    unsigned clicks;
    double peak;            /* 0.92; a cut in the source itself rings */
    double audio_s;         /* 1 */
    double drift_error_ppm; /* 5, whenever it says that it is locked */
};

/* clang-format off */
#define USUAL {.lock_s = 0}
#define ANY INFINITY
#define LOSS .faults = 1, .first_fault_s = 25, .lose_s = 0.01
#define STORM .faults = 40, .first_fault_s = 20, .fault_every_s = 0.3, .lose_s = 0.01
#define OUTAGE .faults = 1, .first_fault_s = 25, .lose_s = 3
#define USB .grid_s = 1e-3, .bus_ppm = 3, .pointer_every = 4
#define FAST_USB .grid_s = 125e-6, .bus_ppm = 3, .pointer_every = 8, .period_frames = 128
#define QUIET .jitter = JITTER_QUIET

static const struct scenario {
    const char *name;
    struct sim_setup setup;
    struct limits limits;
} scenarios[] = {
    {"0 ppm", {.source.ppm = 0}, USUAL},
    {"+5 ppm", {.source.ppm = 5}, USUAL},
    {"-5 ppm", {.sink.ppm = 5}, USUAL},
    {"+100 ppm", {.source.ppm = 80, .sink.ppm = -20}, USUAL},
    {"-100 ppm", {.source.ppm = -100}, USUAL},
    {"+1900 ppm", {.source.ppm = 1900}, USUAL},
    {"-1900 ppm", {.source.ppm = -900, .sink.ppm = 1000}, USUAL},
    {"ramp of 0.003 ppm/s", {.source.ramp_ppm_per_s = 0.003, .seconds = 200}, USUAL},
    {"ramp of 0.1 ppm/s", {.sink.ramp_ppm_per_s = 0.1, .seconds = 200},
     {.sinad_db = 88, .delay_error_us = 160}},
    {"step of 50 ppm", {.source = {.change_at_s = 30, .change_ppm = 50}, .settle_s = 50, .seconds = 80},
     {.lock_s = 42, .sinad_db = 90, .drift_error_ppm = ANY}},
    {"step of -500 ppm", {.sink = {.change_at_s = 30, .change_ppm = -500}, .settle_s = 60, .seconds = 80},
     {.lock_s = 55, .sinad_db = 80, .delay_error_us = 50, .drift_error_ppm = ANY}},

    {"heavy-tailed jitter", {.source.jitter = JITTER_HEAVY, .sink = {.jitter = JITTER_HEAVY, .ppm = 100}},
     {.lock_s = 10, .sinad_db = 92, .drift_error_ppm = 8}},
    {"recorded wake-ups", {.source.jitter = JITTER_RECORDED, .sink = {.jitter = JITTER_RECORDED, .ppm = 100}},
     {.sinad_db = 95}},
    /* A change in lateness cannot be told from a change in delay, so the delay glides after it. */
    {"source 2 ms later", {.source = {.change_at_s = 30, .change_lateness_s = 2e-3}, .settle_s = 65, .seconds = 90},
     {.lock_s = 55, .sinad_db = 85, .delay_error_us = 2100}},
    {"sink 2 ms later", {.sink = {.change_at_s = 30, .change_lateness_s = 2e-3}, .settle_s = 65, .seconds = 90},
     {.lock_s = 55, .sinad_db = 85, .delay_error_us = 2100}},

    {"a quiet machine", {.source = {QUIET, .ppm = 100}, .sink = {QUIET}}, {.lock_s = 2, .sinad_db = 120, .delay_error_us = 2}},
    {"plug-ins' load jumps to 80%", {.source = {QUIET, .ppm = 100, .load = 0.1, .change_at_s = 25, .change_load = 0.8}, .sink = {QUIET}},
     {.lock_s = 2, .sinad_db = 120, .delay_error_us = 2}},
    {"wake-ups collide for 4 s", {.source = {QUIET, .ppm = 100, .change_at_s = 25, .collide_s = 400e-6, .collide_for_s = 4}, .sink = {QUIET}},
     {.lock_s = 2, .sinad_db = 110, .delay_error_us = 3}},
    {"wake-ups collide for 18 s", {.source = {QUIET, .ppm = 20}, .sink = {QUIET, .change_at_s = 25, .collide_s = 360e-6, .collide_for_s = 18}},
     {.lock_s = 2, .sinad_db = 105, .delay_error_us = 5}},
    {"a late cycle catches up", {.source = {.period_frames = 1024, .faults = 9, .first_fault_s = 20, .fault_every_s = 2, .stall_s = 0.15},
      .sink = {.period_frames = 1024, .faults = 9, .first_fault_s = 20, .fault_every_s = 2, .stall_s = 0.15}, .latency_s = 0.2},
     {.sinad_db = 92}},
    {"drivers change", {.sink = {QUIET, .period_frames = 1024, .faults = 8, .first_fault_s = 10, .fault_every_s = 2, .shift_s = 0.015}, .latency_s = 0.1, .settle_s = 70, .seconds = 90},
     {.lock_s = 60, .sinad_db = 95}},
    {"one server, two clocks", {.source.ppm = 100, .one_server = true}, USUAL},

    {"USB at +80 ppm", {.source = {USB, QUIET, .ppm = 80}, .sink = {QUIET}}, {.lock_s = 5, .sinad_db = 100}},
    {"USB, periods of 4 ms", {.source = {USB, QUIET, .period_frames = 192, .ppm = -20}, .sink = {QUIET}}, {.lock_s = 6, .sinad_db = 95}},
    {"USB, near the bus's rate", {.source = {USB, QUIET, .period_frames = 96, .ppm = 7}, .sink = {QUIET}}, {.lock_s = 8, .sinad_db = 85, .delay_error_us = 30}},
    {"USB at 500 ppm", {.source = {USB, QUIET, .period_frames = 96, .ppm = 500}, .sink = {QUIET}}, {.lock_s = 5, .sinad_db = 95}},
    {"USB at 44.1 kHz", {.source = {USB, QUIET, .rate_hz = 44100, .ppm = -50}, .sink = {QUIET}}, {.lock_s = 5, .sinad_db = 100}},
    {"USB at both ends, with plug-ins", {.source = {FAST_USB, QUIET, .ppm = 80, .load = 0.1, .change_at_s = 25, .change_load = 0.8}, .sink = {USB, QUIET, .ppm = -20}},
     {.lock_s = 6, .sinad_db = 95}},
    {"USB cards that collide at first, and a buffer that settles", {.source = {FAST_USB, QUIET, .ppm = 80, .change_at_s = 3.3, .change_lateness_s = -100e-6}, .sink = {USB, QUIET, .ppm = -20, .settling_s = 30e-6}},
     {.lock_s = 7, .sinad_db = 90, .delay_error_us = 120}},
    {"USB on a noisy machine", {.source = {USB, .ppm = 80}, .sink = {FAST_USB, .ppm = -20}}, {.lock_s = 10, .sinad_db = 90}},
    {"USB loses two packets", {.source = {USB, QUIET, .ppm = 50, .faults = 2, .first_fault_s = 6, .fault_every_s = 12, .packet_s = 1e-3}, .settle_s = 60, .seconds = 80},
     {.lock_s = 40, .sinad_db = 100, .clicks = 2}},
    {"USB keeps losing packets", {.source = {FAST_USB, QUIET, .ppm = 50, .faults = 15, .first_fault_s = 10, .fault_every_s = 6, .packet_s = 125e-6}, .settle_s = 110, .seconds = 130},
     {.lock_s = 105, .sinad_db = 90, .silent_s = 0.03, .clicks = 15, .peak = 1.1}},
    {"USB has an xrun", {.source = {USB, QUIET, LOSS, .ppm = 80}, .sink = {QUIET}, .settle_s = 27},
     {.lock_s = 27, .sinad_db = 85, .silent_s = 0.045}},

    {"1024 into 64", {.source = {.period_frames = 1024, .ppm = 100}, .sink.period_frames = 64},
     {.sinad_db = 92}},
    {"64 into 4096", {.source = {.period_frames = 64, .ppm = 100}, .sink.period_frames = 4096},
     {.lock_s = 20, .sinad_db = 80, .delay_error_us = 50, .audio_s = 1.2}},
    {"441 into 256", {.source = {.rate_hz = 44100, .period_frames = 441, .ppm = -100}}, {.sinad_db = 97}},
    {"44.1 into 192 kHz", {.source = {.rate_hz = 44100, .ppm = 100}, .sink = {.rate_hz = 192000, .period_frames = 1024}},
     USUAL},
    {"48 into 8 kHz", {.source.ppm = 100, .sink = {.rate_hz = 8000, .period_frames = 64}}, {.sinad_db = 97}},
    {"384 into 8 kHz, longest periods",
     {.source = {.rate_hz = 384000, .period_frames = 8192, .ppm = 100}, .sink = {.rate_hz = 8000, .period_frames = 8192}, .settle_s = 40},
     {.lock_s = ANY, .sinad_db = 50, .delay_error_us = 200, .audio_s = 7, .drift_error_ppm = 7}},

    {"source loses periods", {.source = {LOSS, .ppm = 100}, .settle_s = 26},
     {.lock_s = 30, .sinad_db = 85, .silent_s = 0.04}},
    {"source loses periods, long latency", {.source = {LOSS, .ppm = 100}, .latency_s = 0.2, .settle_s = 26.5},
     {.lock_s = 30, .sinad_db = 85, .silent_s = 0.04}},
    {"sink loses periods", {.sink = {LOSS, .ppm = 100}, .settle_s = 26},
     {.lock_s = 30, .sinad_db = 85, .silent_s = 0.04}},
    {"source loses periods unnoticed", {.source = {LOSS, .unnoticed = true}, .settle_s = 26},
     {.lock_s = 30, .sinad_db = 85, .silent_s = 0.15, .clicks = 1}},
    {"sink loses periods unnoticed", {.sink = {LOSS, .unnoticed = true}, .settle_s = 26},
     {.lock_s = 30, .sinad_db = 85, .silent_s = 0.03}},
    {"storm at the source", {.source = {STORM, .ppm = 100}, .settle_s = 40},
     {.lock_s = 38, .sinad_db = 88, .silent_s = 1.6}},
    {"storms at both ends", {.source = {STORM, .ppm = 100}, .sink = {STORM}, .settle_s = 40},
     {.lock_s = 38, .sinad_db = 88, .silent_s = 3.2}},
    {"unnoticed storm", {.source = {STORM, .unnoticed = true, .ppm = 100}, .settle_s = 40},
     {.lock_s = 38, .sinad_db = 85, .silent_s = 6, .clicks = 40}},
    {"source returns at another rate", {.source = {OUTAGE, .new_rate_hz = 96000, .new_period_frames = 512}, .settle_s = 48},
     {.lock_s = 36, .sinad_db = 98, .silent_s = 3.8}},
    {"sink returns with another period", {.sink = {OUTAGE, .new_period_frames = 1024}, .settle_s = 40},
     {.lock_s = 42, .sinad_db = 75, .delay_error_us = 40, .silent_s = 0.3}},
    {"sink's worker is replaced", {.source.ppm = 1500, .sink = {OUTAGE, .new_worker = true}, .settle_s = 29},
     {.lock_s = 33, .sinad_db = 75, .delay_error_us = 40, .silent_s = 0.15}},

    {"two clocks, across the wrap", {.source.ppm = 100, .old = true}, USUAL},
    {"one clock, across the wrap", {.one_clock = true, .old = true, .settle_s = 1},
     {.lock_s = 0.3, .sinad_db = 135, .delay_error_us = 11}},
    {"one clock, with missed cycles", {.one_clock = true, .source = {STORM}, .settle_s = 40},
     {.lock_s = 35, .sinad_db = 135, .delay_error_us = 11, .silent_s = 2}},
    {"24 hours, from a year of uptime",
     {.source = {.rate_hz = 8000, .period_frames = 512, .ppm = 70, .ramp_ppm_per_s = 0.001},
      .sink = {.rate_hz = 8000, .period_frames = 512}, .seconds = 86400, .settle_s = 100, .old = true},
     {.lock_s = 20, .sinad_db = 90}},
    /* clang-format on */
};

static double or_default(double value, double otherwise)
{
    return value > 0 ? value : otherwise;
}

static bool keeps(const struct sim *sim, const struct limits *limits)
{
    const struct sim_result *r = &sim->result;
    return r->audio_s <= or_default(limits->audio_s, 1) &&
           r->lock_s <= or_default(limits->lock_s, 8) &&
           r->sinad_db >= or_default(limits->sinad_db, 100) && isfinite(r->sinad_db) &&
           r->delay_error_us <= or_default(limits->delay_error_us, 20) &&
           r->locked_error_ppm <= or_default(limits->drift_error_ppm, 5) &&
           r->silent_s <= limits->silent_s && r->steady_silent_s == 0 &&
           r->clicks <= limits->clicks && r->peak < or_default(limits->peak, 0.92) &&
           sim->report.state >= LINK_LOCKING && sim->report.latency.growths == 0 &&
           (limits->silent_s > 0 || sim->report.underruns + sim->report.overruns == 0);
}

static void print_result(const char *label, const struct sim_result *r)
{
    print_message("%s: sound %.2f s, lock %.1f s, sinad %.1f dB, delay error %.1f us, silent %.3f "
                  "s, %u clicks, locked at %.1f s to %.1f ppm\n",
                  label, r->audio_s, r->lock_s, r->sinad_db, r->delay_error_us, r->silent_s,
                  r->clicks, r->locked_s, r->locked_error_ppm);
}

static void run_scenario(void **state)
{
    static struct sim sim;
    const struct scenario *scenario = *state;
    const char *chosen = getenv("SEEDS");
    unsigned long seeds = chosen ? strtoul(chosen, NULL, 10) : 10, failures = 0;
    struct sim_result worst = {.sinad_db = INFINITY};
    if (scenario->setup.seconds > 3600) /* one for every ten that the others get */
        seeds /= 10;
    if (!seeds)
        skip();
    for (uint64_t seed = 0; seed < seeds; seed++) {
        sim_run(&sim, &scenario->setup, seed);
        const struct sim_result *r = &sim.result;
        worst.audio_s = fmax(worst.audio_s, r->audio_s);
        worst.lock_s = fmax(worst.lock_s, r->lock_s);
        worst.locked_s = fmax(worst.locked_s, r->locked_s);
        worst.locked_error_ppm = fmax(worst.locked_error_ppm, r->locked_error_ppm);
        worst.sinad_db = fmin(worst.sinad_db, r->sinad_db);
        worst.delay_error_us = fmax(worst.delay_error_us, r->delay_error_us);
        worst.silent_s = fmax(worst.silent_s, r->silent_s);
        worst.clicks = r->clicks > worst.clicks ? r->clicks : worst.clicks;
        if (!keeps(&sim, &scenario->limits) && failures++ < 2) {
            print_message("seed %u, with %u underruns and %u overruns, ", (unsigned)seed,
                          (unsigned)sim.report.underruns, (unsigned)sim.report.overruns);
            print_result("breaks the limits", r);
        }
    }
    print_result("             worst", &worst);
    assert_int_equal(failures, 0);
}

int main(int argc, char **argv)
{
    struct CMUnitTest tests[COUNT(scenarios)];
    size_t count = 0;
    for (size_t i = 0; i < COUNT(scenarios); i++)
        if (argc < 2 || strstr(scenarios[i].name, argv[1]))
            tests[count++] = (struct CMUnitTest){scenarios[i].name, run_scenario, NULL, NULL,
                                                 (void *)&scenarios[i]};
    return _cmocka_run_group_tests("scenarios", tests, count, NULL, NULL);
}
