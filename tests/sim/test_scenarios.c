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
    double audio_s; /* 1 */
};

/* clang-format off */
#define USUAL {.lock_s = 0}
#define ANY INFINITY
#define LOSS .faults = 1, .first_fault_s = 25, .lose_s = 0.01
#define STORM .faults = 40, .first_fault_s = 20, .fault_every_s = 0.3, .lose_s = 0.01
#define OUTAGE .faults = 1, .first_fault_s = 25, .lose_s = 3
#define USB .period_frames = 96, .grid_s = 1e-3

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
     {.lock_s = 42, .sinad_db = 90}},
    {"step of -500 ppm", {.sink = {.change_at_s = 30, .change_ppm = -500}, .settle_s = 60, .seconds = 80},
     {.lock_s = 55, .sinad_db = 80, .delay_error_us = 40}},

    {"heavy-tailed jitter", {.source.jitter = JITTER_HEAVY, .sink = {.jitter = JITTER_HEAVY, .ppm = 100}},
     {.lock_s = 10, .sinad_db = 92}},
    {"recorded wake-ups", {.source.jitter = JITTER_RECORDED, .sink = {.jitter = JITTER_RECORDED, .ppm = 100}},
     {.sinad_db = 95}},
    /* A change in lateness cannot be told from a change in delay, so the delay glides after it. */
    {"source 2 ms later", {.source = {.change_at_s = 30, .change_lateness_s = 2e-3}, .settle_s = 65, .seconds = 90},
     {.lock_s = 55, .sinad_db = 85, .delay_error_us = 2100}},
    {"sink 2 ms later", {.sink = {.change_at_s = 30, .change_lateness_s = 2e-3}, .settle_s = 65, .seconds = 90},
     {.lock_s = 55, .sinad_db = 85, .delay_error_us = 2100}},

    {"1 ms grid at +5 ppm", {.source = {USB, .ppm = 5}, .settle_s = 500, .seconds = 700},
     {.lock_s = 480, .sinad_db = 90, .delay_error_us = 100}},
    {"1 ms grid at +50 ppm", {.source = {USB, .ppm = 50}, .settle_s = 90, .seconds = 150},
     {.lock_s = 80, .sinad_db = 90, .delay_error_us = 150}},
    {"1 ms grid at -50 ppm", {.source = {USB, .ppm = -50}, .settle_s = 90, .seconds = 150},
     {.lock_s = 80, .sinad_db = 90, .delay_error_us = 150}},
    {"1 ms grid at the sink", {.sink = {USB, .ppm = 50}, .settle_s = 90, .seconds = 150},
     {.lock_s = 80, .sinad_db = 90, .delay_error_us = 150}},
    {"1 ms grid at 200 ppm", {.source = {USB, .ppm = -200}, .settle_s = 60, .seconds = 120},
     {.lock_s = 40, .sinad_db = 75, .delay_error_us = 700, .silent_s = 0.05}},
    {"1 ms grid at 500 ppm", {.source = {USB, .ppm = 500}, .settle_s = 60, .seconds = 120},
     {.lock_s = 60, .sinad_db = 75, .delay_error_us = 1000, .silent_s = 0.05}},
    {"1 ms grid, periods of 256", {.source = {.grid_s = 1e-3, .ppm = -80}, .settle_s = 60, .seconds = 120},
     {.lock_s = 30, .sinad_db = 85, .delay_error_us = 300}},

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
     {.lock_s = ANY, .sinad_db = 50, .delay_error_us = 200, .audio_s = 7}},

    {"source loses periods", {.source = {LOSS, .ppm = 100}, .settle_s = 26},
     {.lock_s = 30, .sinad_db = 85, .silent_s = 0.12}},
    {"source loses periods, long latency", {.source = {LOSS, .ppm = 100}, .latency_s = 0.2, .settle_s = 26},
     {.lock_s = 30, .sinad_db = 85, .silent_s = 0.25}},
    {"sink loses periods", {.sink = {LOSS, .ppm = 100}, .settle_s = 26},
     {.lock_s = 30, .sinad_db = 85, .silent_s = 0.12}},
    {"source loses periods unnoticed", {.source = {LOSS, .unnoticed = true}, .settle_s = 26},
     {.lock_s = 30, .sinad_db = 85, .silent_s = 0.15, .clicks = 1}},
    {"sink loses periods unnoticed", {.sink = {LOSS, .unnoticed = true}, .settle_s = 26},
     {.lock_s = 30, .sinad_db = 85, .silent_s = 0.03}},
    {"storm at the source", {.source = {STORM, .ppm = 100}, .settle_s = 40},
     {.lock_s = 38, .sinad_db = 88, .silent_s = 5}},
    {"storms at both ends", {.source = {STORM, .ppm = 100}, .sink = {STORM}, .settle_s = 40},
     {.lock_s = 38, .sinad_db = 88, .silent_s = 8}},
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
           r->silent_s <= limits->silent_s && r->steady_silent_s == 0 &&
           r->clicks <= limits->clicks && r->peak < 0.92 && sim->report.state >= LINK_LOCKING &&
           sim->report.latency.growths == 0 &&
           (limits->silent_s > 0 || sim->report.underruns + sim->report.overruns == 0);
}

static void print_result(const char *label, const struct sim_result *r)
{
    print_message("%s: sound %.2f s, lock %.1f s, sinad %.1f dB, delay error %.1f us, silent %.3f "
                  "s, %u clicks\n",
                  label, r->audio_s, r->lock_s, r->sinad_db, r->delay_error_us, r->silent_s,
                  r->clicks);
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
