/* Clocks whose rate steps or ramps, drawn at random. SEEDS in the environment scales how many are
 * tried, and an argument picks one. */
#include "sim/sim.h"
#include "support/random.h"
#include "support/testing.h"

enum source { FINE_POINTER, USB_POINTER, WAKE_UPS, SOURCES };

static struct sim sim;
static uint64_t first_seed, seeds;

/* How long the link has said `locked` with its drift over 10 ppm off. */
struct false_lock {
    double since_s; /* infinity while it does not */
    double longest_s;
};

static void watch_lock(struct sim *s, void *context)
{
    struct false_lock *lock = context;
    double drift =
        s->sink.frame_s * s->sink.card.rate_hz / (s->source.frame_s * s->source.card.rate_hz) - 1;
    bool is_false = s->report.state == LINK_LOCKED && fabs(s->report.drift - drift) > 10e-6;
    lock->since_s = is_false ? fmin(lock->since_s, s->now_s) : INFINITY;
    lock->longest_s = fmax(lock->longest_s, s->now_s - lock->since_s);
}

static struct sim_card draw_card(uint64_t *seed, enum source source)
{
    struct sim_card card = {.rate_hz = random_below(seed, 3) ? 48000 : 44100,
                            .period_frames = 128U << random_below(seed, 4),
                            .ppm = random_between(seed, -100, 100),
                            .jitter = JITTER_QUIET,
                            .by_pointer = source == FINE_POINTER};
    if (source == USB_POINTER) {
        card.grid_s = random_below(seed, 2) ? 1e-3 : 125e-6;
        card.bus_ppm = random_between(seed, -20, 20);
        card.pointer_every = 1 + 512 / card.period_frames;
    }
    return card;
}

/* A USB pointer counts whole frames, so a small change takes longer to show in it. */
static void try_changes(bool ramps)
{
    static const char *const names[] = {"a fine pointer", "a USB pointer", "wake-ups"};
    double worst_share[SOURCES] = {0}, worst_lock_s[SOURCES] = {0};
    unsigned failures = 0;
    for (uint64_t number = first_seed; number < first_seed + seeds; number++) {
        uint64_t seed = number;
        enum source source = (enum source)random_below(&seed, SOURCES);
        struct false_lock lock = {.since_s = INFINITY};
        struct sim_setup setup = {
            .source = draw_card(&seed, source), .dry = true, .visit = watch_lock, .context = &lock};
        setup.sink = draw_card(&seed, source);
        struct sim_card *card = random_below(&seed, 2) ? &setup.source : &setup.sink;
        double ppm = random_between(&seed, -150, 150);
        card->change_at_s = random_between(&seed, 15, 90);
        card->change_ppm = ramps ? 0 : ppm;
        card->ramp_ppm_per_s = ramps ? ppm / 300 : 0;
        setup.settle_s = card->change_at_s - 1;
        setup.seconds = card->change_at_s + 60;
        sim_run(&sim, &setup, seed);

        double share = sim.result.spread_us / fmax(250, 3 * fabs(ppm));
        bool can_show = source != USB_POINTER || (!ramps && fabs(ppm) > 30);
        worst_share[source] = fmax(worst_share[source], share);
        worst_lock_s[source] = fmax(worst_lock_s[source], can_show ? lock.longest_s : 0);
        if (sim.result.silent_s == 0 && sim.report.underruns + sim.report.overruns == 0 &&
            (source != FINE_POINTER || share < 1) && (!can_show || lock.longest_s <= 3))
            continue;
        if (failures++ < 20)
            print_message("seed %u, %s, %+.0f ppm at %.0f s: moves %.0f us, falsely locked for "
                          "%.1f s, silent for %.3f s\n",
                          (unsigned)number, names[source], ppm, card->change_at_s,
                          sim.result.spread_us, lock.longest_s, sim.result.silent_s);
    }
    for (enum source source = 0; source < SOURCES; source++)
        print_message(
            "%s: the delay moved by %.0f%% of a fine pointer's limit; a false lock lasted %.1f s\n",
            names[source], 100 * worst_share[source], worst_lock_s[source]);
    assert_int_equal(failures, 0);
}

TEST(a_step_of_rate_makes_no_gap_and_withdraws_the_lock)
{
    try_changes(false);
}

TEST(a_ramp_of_rate_is_followed)
{
    try_changes(true);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_step_of_rate_makes_no_gap_and_withdraws_the_lock),
        cmocka_unit_test(a_ramp_of_rate_is_followed),
    };
    first_seed = argc > 1 ? strtoull(argv[1], NULL, 10) : 0;
    seeds = argc > 1 ? 1 : seed_count(300);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
