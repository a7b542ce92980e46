/* The clock loop's scenarios: each a few overrides and its limits, over many seeds.
 * An argument picks those whose names hold it; SEEDS in the environment scales how many. */
#include "sim/sim.h"
#include "support/testing.h"

/* Zeros give the defaults. */
struct limits {
    double lock_s;         /* 5 */
    double sinad_db;       /* 94 */
    double delay_error_us; /* 8 */
    double silent_s;       /* none; and no underrun or overrun either */
    unsigned clicks;
    double peak;            /* 0.92; a cut in the source itself rings */
    double audio_s;         /* 0.08 */
    double drift_error_ppm; /* 5, whenever it says that it is locked */
    double locked_s;        /* any; by when it first says so */
};

/* clang-format off */
#define DEFAULTS {.lock_s = 0}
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
    {"0 ppm", {.source.ppm = 0}, DEFAULTS},
    {"+5 ppm", {.source.ppm = 5}, DEFAULTS},
    {"-5 ppm", {.sink.ppm = 5}, DEFAULTS},
    {"+100 ppm", {.source.ppm = 80, .sink.ppm = -20}, DEFAULTS},
    {"-100 ppm", {.source.ppm = -100}, DEFAULTS},
    {"+1900 ppm", {.source.ppm = 1900}, DEFAULTS},
    {"-1900 ppm", {.source.ppm = -900, .sink.ppm = 1000}, DEFAULTS},
    {"ramp of 0.003 ppm/s", {.source.ramp_ppm_per_s = 0.003, .seconds = 200}, DEFAULTS},
    {"ramp of 0.1 ppm/s", {.sink.ramp_ppm_per_s = 0.1, .seconds = 200},
     {.sinad_db = 93, .delay_error_us = 140}},
    {"step of 50 ppm", {.source = {.change_at_s = 30, .change_ppm = 50}, .settle_s = 70, .seconds = 90},
     {.lock_s = 47, .sinad_db = 108, .drift_error_ppm = ANY}},
    {"step of -500 ppm", {.sink = {.change_at_s = 30, .change_ppm = -500}, .settle_s = 60, .seconds = 80},
     {.lock_s = 40, .sinad_db = 108, .drift_error_ppm = ANY}},

    {"heavy-tailed jitter", {.source.jitter = JITTER_HEAVY, .sink = {.jitter = JITTER_HEAVY, .ppm = 100}},
     {.lock_s = 9, .sinad_db = 83, .delay_error_us = 19}},
    {"recorded wake-ups", {.source.jitter = JITTER_RECORDED, .sink = {.jitter = JITTER_RECORDED, .ppm = 100}},
     {.lock_s = 9, .sinad_db = 83, .delay_error_us = 18}},
    /* A change in lateness cannot be told from a change in delay, so the delay glides after it. */
    {"source 2 ms later", {.source = {.change_at_s = 30, .change_lateness_s = 2e-3}, .settle_s = 65, .seconds = 90},
     {.lock_s = 36, .sinad_db = 110, .delay_error_us = 2010}},
    {"sink 2 ms later", {.sink = {.change_at_s = 30, .change_lateness_s = 2e-3}, .settle_s = 65, .seconds = 90},
     {.lock_s = 36, .sinad_db = 110, .delay_error_us = 2010}},

    {"a quiet machine", {.source = {QUIET, .ppm = 100}, .sink = {QUIET}}, {.lock_s = 1, .sinad_db = 120, .delay_error_us = 0.5}},
    {"plug-ins' load jumps to 80%", {.source = {QUIET, .ppm = 100, .load = 0.1, .change_at_s = 25, .change_load = 0.8}, .sink = {QUIET}},
     {.lock_s = 1, .sinad_db = 120, .delay_error_us = 0.5}},
    {"wake-ups collide for 4 s", {.source = {QUIET, .ppm = 100, .change_at_s = 25, .collide_s = 400e-6, .collide_for_s = 4}, .sink = {QUIET}},
     {.lock_s = 1, .sinad_db = 120, .delay_error_us = 0.5}},
    {"wake-ups collide for 18 s", {.source = {QUIET, .ppm = 20}, .sink = {QUIET, .change_at_s = 25, .collide_s = 360e-6, .collide_for_s = 18}},
     {.lock_s = 1, .sinad_db = 80, .delay_error_us = 10}},
    {"a late cycle catches up", {.source = {.period_frames = 1024, .faults = 9, .first_fault_s = 20, .fault_every_s = 2, .stall_s = 0.15},
      .sink = {.period_frames = 1024, .faults = 9, .first_fault_s = 20, .fault_every_s = 2, .stall_s = 0.15}, .latency_s = 0.2},
     {.lock_s = 8, .audio_s = 0.35}},
    {"drivers change", {.sink = {QUIET, .period_frames = 1024, .faults = 8, .first_fault_s = 10, .fault_every_s = 2, .shift_s = 0.015}, .latency_s = 0.1, .settle_s = 70, .seconds = 90},
     {.lock_s = 26, .sinad_db = 120, .audio_s = 0.2}},
    {"the period changes with no loss", {.source = {QUIET, .ppm = 100, .period_frames = 1024, .faults = 9, .first_fault_s = 9, .fault_every_s = 3, .brief_frames = 128},
      .sink = {QUIET, .period_frames = 1024, .faults = 9, .first_fault_s = 10, .fault_every_s = 3, .brief_frames = 256}}, {.lock_s = 1, .sinad_db = 120, .delay_error_us = 0.5, .audio_s = 0.15}},

    {"USB at +80 ppm", {.source = {USB, QUIET, .ppm = 80}, .sink = {QUIET}}, {.lock_s = 3, .sinad_db = 105, .delay_error_us = 30}},
    {"USB, periods of 4 ms", {.source = {USB, QUIET, .period_frames = 192, .ppm = -20}, .sink = {QUIET}}, {.lock_s = 3, .sinad_db = 105, .delay_error_us = 42}},
    {"USB, near the bus's rate", {.source = {USB, QUIET, .period_frames = 96, .ppm = 7}, .sink = {QUIET}}, {.lock_s = 3, .sinad_db = 93, .delay_error_us = 48}},
    {"USB at 500 ppm", {.source = {USB, QUIET, .period_frames = 96, .ppm = 500}, .sink = {QUIET}}, {.lock_s = 2, .sinad_db = 105, .delay_error_us = 20}},
    {"USB at 44.1 kHz", {.source = {USB, QUIET, .rate_hz = 44100, .ppm = -50}, .sink = {QUIET}}, {.lock_s = 3, .sinad_db = 105, .delay_error_us = 36}},
    {"USB at both ends, with plug-ins", {.source = {FAST_USB, QUIET, .ppm = 80, .load = 0.1, .change_at_s = 25, .change_load = 0.8}, .sink = {USB, QUIET, .ppm = -20}},
     {.lock_s = 3, .sinad_db = 105, .delay_error_us = 36}},
    {"USB cards that collide at first, and a buffer that settles", {.source = {FAST_USB, QUIET, .ppm = 80, .change_at_s = 3.3, .change_lateness_s = -100e-6}, .sink = {USB, QUIET, .ppm = -20, .settling_s = 30e-6}},
     {.lock_s = 13, .sinad_db = 80, .delay_error_us = 140}},
    {"USB on a noisy machine", {.source = {USB, .ppm = 80}, .sink = {FAST_USB, .ppm = -20}}, {.sinad_db = 87, .delay_error_us = 66, .drift_error_ppm = 7}},
    {"USB on a bus that slips twelve times a second", {.source = {QUIET, .ppm = 80}, .sink = {USB, QUIET, .wander = {SHAPE_RISE, 125e-6, 0.083}}},
     {.lock_s = 10, .sinad_db = 81, .delay_error_us = 105, .drift_error_ppm = 8, .locked_s = 6.5}},
    {"USB loses two packets", {.source = {USB, QUIET, .ppm = 50, .faults = 2, .first_fault_s = 6, .fault_every_s = 17, .packet_s = 1e-3}, .settle_s = 60, .seconds = 80},
     {.lock_s = 26, .sinad_db = 110, .delay_error_us = 10, .clicks = 2}},
    /* That cannot be told from a pointer that wanders, so the drift is misread; but the delay holds. */
    {"USB keeps losing packets", {.source = {FAST_USB, QUIET, .ppm = 50, .faults = 15, .first_fault_s = 10, .fault_every_s = 6, .packet_s = 125e-6}, .settle_s = 110, .seconds = 130},
     {.lock_s = ANY, .sinad_db = 70, .delay_error_us = 750, .silent_s = 0.03, .clicks = 15, .peak = 1.1, .drift_error_ppm = ANY}},
    {"USB has an xrun", {.source = {USB, QUIET, LOSS, .ppm = 80}, .sink = {QUIET}, .settle_s = 27},
     {.lock_s = 27, .sinad_db = 108, .silent_s = 0.04}},

    {"1024 into 64", {.source = {.period_frames = 1024, .ppm = 100}, .sink.period_frames = 64},
     {.lock_s = 6}},
    {"64 into 4096", {.source = {.period_frames = 64, .ppm = 100}, .sink.period_frames = 4096},
     {.lock_s = 10, .sinad_db = 85, .delay_error_us = 16, .audio_s = 0.5}},
    {"441 into 256", {.source = {.rate_hz = 44100, .period_frames = 441, .ppm = -100}}, {.sinad_db = 94}},
    {"44.1 into 192 kHz", {.source = {.rate_hz = 44100, .ppm = 100}, .sink = {.rate_hz = 192000, .period_frames = 1024}},
     DEFAULTS},
    {"48 into 8 kHz", {.source.ppm = 100, .sink = {.rate_hz = 8000, .period_frames = 64}}, {.sinad_db = 94}},
    {"384 into 8 kHz, longest periods",
     {.source = {.rate_hz = 384000, .period_frames = 8192, .ppm = 100}, .sink = {.rate_hz = 8000, .period_frames = 8192}, .settle_s = 40},
     {.lock_s = 35, .sinad_db = 58, .delay_error_us = 70, .audio_s = 5.5}},

    {"source loses periods", {.source = {LOSS, .ppm = 100}, .settle_s = 26},
     {.lock_s = 27, .sinad_db = 100, .silent_s = 0.04}},
    {"source loses periods, long latency", {.source = {LOSS, .ppm = 100}, .latency_s = 0.2, .settle_s = 26.5},
     {.lock_s = 27, .sinad_db = 100, .silent_s = 0.04, .audio_s = 0.25}},
    {"sink loses periods", {.sink = {LOSS, .ppm = 100}, .settle_s = 26},
     {.lock_s = 27, .sinad_db = 100, .silent_s = 0.03}},
    {"source loses periods unnoticed", {.source = {LOSS, .unnoticed = true}, .settle_s = 26},
     {.lock_s = 26, .sinad_db = 105, .silent_s = 0.04, .clicks = 1}},
    {"sink loses periods unnoticed", {.sink = {LOSS, .unnoticed = true}, .settle_s = 26},
     {.lock_s = 26, .sinad_db = 105, .silent_s = 0.02}},
    {"storm at the source", {.source = {STORM, .ppm = 100}, .settle_s = 40},
     {.lock_s = 32, .sinad_db = 103, .silent_s = 1.3}},
    {"storms at both ends", {.source = {STORM, .ppm = 100}, .sink = {STORM}, .settle_s = 40},
     {.lock_s = 32, .sinad_db = 103, .silent_s = 1.9}},
    {"unnoticed storm", {.source = {STORM, .unnoticed = true, .ppm = 100}, .settle_s = 40},
     {.lock_s = 32, .sinad_db = 110, .silent_s = 1.2, .clicks = 40}},
    {"source returns at another rate", {.source = {OUTAGE, .new_rate_hz = 96000, .new_period_frames = 512}, .settle_s = 48},
     {.lock_s = 32, .sinad_db = 97, .silent_s = 3.1}},
    {"sink returns with another period", {.sink = {OUTAGE, .new_period_frames = 1024}, .settle_s = 40},
     {.lock_s = 30, .sinad_db = 103, .delay_error_us = 15, .silent_s = 0.08}},
    {"sink's worker is replaced", {.source.ppm = 1500, .sink = {OUTAGE, .new_worker = true}, .settle_s = 29},
     {.lock_s = 30, .sinad_db = 104, .silent_s = 0.04}},

    {"two clocks, across the wrap", {.source.ppm = 100, .old = true}, DEFAULTS},
    {"one clock, across the wrap", {.one_clock = true, .old = true, .settle_s = 1},
     {.lock_s = 0.3, .sinad_db = 135, .delay_error_us = 0.01}},
    {"one clock, with missed cycles", {.one_clock = true, .source = {STORM}, .settle_s = 40},
     {.lock_s = 31, .sinad_db = 135, .delay_error_us = 0.01, .silent_s = 1.2}},
    {"24 hours, from a year of uptime",
     {.source = {.rate_hz = 8000, .period_frames = 512, .ppm = 70, .ramp_ppm_per_s = 0.001},
      .sink = {.rate_hz = 8000, .period_frames = 512}, .seconds = 86400, .settle_s = 100, .old = true},
     {.lock_s = 8, .sinad_db = 103, .audio_s = 0.4}},
    /* clang-format on */
};

static double or_default(double value, double otherwise)
{
    return value > 0 ? value : otherwise;
}

static bool keeps(const struct sim *sim, const struct limits *limits)
{
    const struct sim_result *r = &sim->result;
    return r->audio_s <= or_default(limits->audio_s, 0.08) &&
           r->lock_s <= or_default(limits->lock_s, 5) &&
           r->sinad_db >= or_default(limits->sinad_db, 94) && isfinite(r->sinad_db) &&
           r->delay_error_us <= or_default(limits->delay_error_us, 8) &&
           r->locked_error_ppm <= or_default(limits->drift_error_ppm, 5) &&
           r->locked_s <= or_default(limits->locked_s, ANY) && r->silent_s <= limits->silent_s &&
           r->steady_silent_s == 0 && r->clicks <= limits->clicks &&
           r->peak < or_default(limits->peak, 0.92) && sim->report.state >= LINK_LOCKING &&
           sim->report.latency.growths == 0 &&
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
    struct sim_setup setup = scenario->setup;
    bool is_long = setup.seconds > 3600;
    uint64_t seeds = seed_count(is_long ? 1 : 20), failures = 0;
    struct sim_result worst = {.sinad_db = INFINITY};
    for (uint64_t seed = 0; seed < seeds; seed++) {
        /* Only the first is heard; dry runs are far quicker. */
        setup.dry = seed > 0 || is_long;
        sim_run(&sim, &setup, seed);
        const struct sim_result *r = &sim.result;
        worst.audio_s = fmax(worst.audio_s, r->audio_s);
        worst.lock_s = fmax(worst.lock_s, r->lock_s);
        worst.locked_s = fmax(worst.locked_s, r->locked_s);
        worst.locked_error_ppm = fmax(worst.locked_error_ppm, r->locked_error_ppm);
        worst.sinad_db = fmin(worst.sinad_db, r->sinad_db);
        worst.delay_error_us = fmax(worst.delay_error_us, r->delay_error_us);
        worst.silent_s = fmax(worst.silent_s, r->silent_s);
        worst.clicks = r->clicks > worst.clicks ? r->clicks : worst.clicks;
        if (!keeps(&sim, &scenario->limits) && failures++ < 1) {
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
