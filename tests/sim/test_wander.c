/* Drivers that nobody has modelled: whatever the timestamps do, the crystal under them is steady.
 * SEEDS in the environment scales how many are tried; an argument picks one. */
#include "sim/sim.h"
#include "support/random.h"
#include "support/testing.h"

#define SECONDS 60
#define ALLOWANCE_S 30e-6 /* for the machine's own jitter */

static struct sim sim;
static uint64_t first_seed, seeds;

static double log_between(uint64_t *seed, double low, double high)
{
    return exp(random_between(seed, log(low), log(high)));
}

static struct sim_card draw_card(uint64_t *seed)
{
    static const uint32_t rates_hz[] = {44100, 48000, 48000, 96000};
    return (struct sim_card){.rate_hz = rates_hz[random_below(seed, COUNT(rates_hz))],
                             .period_frames = 128U << random_below(seed, 4),
                             .ppm = log_between(seed, 1, 900) * (random_below(seed, 2) ? 1 : -1),
                             .jitter = random_below(seed, 2) ? JITTER_QUIET : JITTER_DEFAULT};
}

static void forget_early_locks(struct sim *s, void *context)
{
    (void)context;
    if (s->now_s < s->setup.settle_s)
        s->result.locked_error_ppm = 0;
}

/* Until a wander has turned, nothing can tell it from drift. So the delay is judged from the 20th
 * second, or after five cycles; or after twenty jumps, which need not come back. The lock is judged
 * from the start, if the wander must turn before the first lock is due. */
static struct sim_setup draw_setup(uint64_t *seed, struct wander *wander, double min_cycle_s,
                                   double max_cycle_s)
{
    struct sim_setup setup = {.source = draw_card(seed), .dry = true, .latency_s = 0.04};
    setup.sink = draw_card(seed);
    wander->shape = (enum shape)random_below(seed, SHAPES);
    wander->size_s = log_between(seed, 20e-6, 1e-3);
    wander->cycle_s = log_between(seed, min_cycle_s, max_cycle_s);
    (random_below(seed, 2) ? &setup.source : &setup.sink)->wander = *wander;
    setup.source.by_pointer = setup.sink.by_pointer = *seed >> 32 & 1;
    setup.settle_s = fmax(20, (wander->shape == SHAPE_JUMPS ? 20 : 5) * wander->cycle_s);
    setup.seconds = setup.settle_s + SECONDS;
    setup.visit =
        wander->cycle_s > CLOCK_UNSEEN_WANDER_S / CLOCK_LOCK_ERROR ? forget_early_locks : NULL;
    return setup;
}

static void try_wanders(double min_cycle_s, double max_cycle_s)
{
    unsigned failures = 0;
    double worst_share = 0, worst_ppm = 0;
    for (uint64_t number = first_seed; number < first_seed + seeds; number++) {
        uint64_t seed = number;
        struct wander wander;
        struct sim_setup setup = draw_setup(&seed, &wander, min_cycle_s, max_cycle_s);
        sim_run(&sim, &setup, seed);
        const struct sim_result *r = &sim.result;
        double share = 1e-6 * r->spread_us / (wander.size_s + ALLOWANCE_S);
        bool may_stay_unlocked = wander.shape == SHAPE_JUMPS && wander.size_s > 250e-6;
        worst_share = fmax(worst_share, share);
        worst_ppm = fmax(worst_ppm, r->locked_error_ppm);
        if (share <= 1 && r->locked_error_ppm < 10 && r->silent_s == 0 &&
            (sim.report.state == LINK_LOCKED || may_stay_unlocked))
            continue;
        if (failures++ < 20)
            print_message("seed %u, shape %d of %.0f us in %.1f s: moves %.0f us, %.0f dB, locked "
                          "%.1f ppm off from %.1f s, silent for %.3f s, state %d\n",
                          (unsigned)number, wander.shape, 1e6 * wander.size_s, wander.cycle_s,
                          r->spread_us, r->sinad_db, r->locked_error_ppm, r->locked_s, r->silent_s,
                          sim.report.state);
    }
    print_message("the delay moved by %.0f%% of its limit; locked was %.1f ppm off\n",
                  100 * worst_share, worst_ppm);
    assert_int_equal(failures, 0);
}

TEST(wander_moves_the_delay_by_less_than_itself_and_never_fools_the_lock)
{
    try_wanders(0.1, 5);
}

TEST(slower_wander_does_neither_after_its_first_cycles)
{
    try_wanders(5, 8);
}

/* On a listener with one CPU, the wake-ups of the two ends slide across each other once a minute.
 * That may happen at any time, and must not keep the lock away. A collision that fills nearly all
 * of the fit cannot be told from drift, so a few locks are wrong until it ends. */
TEST(a_server_on_a_wired_network_locks_whenever_its_wake_ups_collide)
{
    unsigned misses = 0;
    struct sim_result worst = {.sinad_db = INFINITY};
    for (uint64_t number = first_seed; number < first_seed + seeds; number++) {
        uint64_t seed = number;
        struct sim_setup setup = {.seconds = 45, .dry = true, .latency_s = 0.04};
        setup.source = (struct sim_card){.jitter = JITTER_NETWORK, .collide_s = 350e-6};
        setup.source.ppm = random_between(&seed, -100, 100);
        setup.source.change_at_s = random_between(&seed, 0.1, 40);
        setup.source.collide_for_s = random_between(&seed, 4, 8);
        setup.sink = (struct sim_card){.jitter = JITTER_QUIET, .by_pointer = true};
        sim_run(&sim, &setup, seed);
        misses += !(sim.result.locked_s < 20 && sim.result.locked_error_ppm < 10);
        worst.locked_s = fmax(worst.locked_s, sim.result.locked_s);
        worst.locked_error_ppm = fmax(worst.locked_error_ppm, sim.result.locked_error_ppm);
        worst.spread_us = fmax(worst.spread_us, sim.result.spread_us);
        worst.sinad_db = fmin(worst.sinad_db, sim.result.sinad_db);
    }
    print_message("%u were late or wrong; at worst %.1f s, %.1f ppm, %.0f dB and %.0f us\n", misses,
                  worst.locked_s, worst.locked_error_ppm, worst.sinad_db, worst.spread_us);
    assert_at_most(misses, ceil((double)seeds / 50));
    assert_at_most(worst.locked_s, 25);
    assert_at_most(worst.spread_us, 250);
    assert_at_least(worst.sinad_db, 60);
}

int main(int argc, char **argv)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(wander_moves_the_delay_by_less_than_itself_and_never_fools_the_lock),
        cmocka_unit_test(slower_wander_does_neither_after_its_first_cycles),
        cmocka_unit_test(a_server_on_a_wired_network_locks_whenever_its_wake_ups_collide),
    };
    first_seed = argc > 1 ? strtoull(argv[1], NULL, 10) : 0;
    seeds = argc > 1 ? 1 : seed_count(300);
    return cmocka_run_group_tests(tests, NULL, NULL);
}
