/* The timestamps that an ALSA end gives its periods, on models of the kernel's drivers. */
#include "backend/alsa/timestamps.h"
#include "sim/cards.h"
#include "support/random.h"
#include "support/testing.h"

#define RATE_HZ 48000
#define PERIOD_FRAMES 256
#define QUEUED_FRAMES 480 /* on the bus, just after a transfer */
#define CYCLES 12000
#define SETTLING_CYCLES 200

struct driver {
    bool captures;
    double grid_s;         /* transfers end on this */
    double step_s, lead_s; /* the frame number steps so often, and so long after a transfer */
    double later_s;        /* the thread runs this much later in the second half */
    int64_t absurd_from, absurd_to; /* in these cycles, the delay is 2^32 frames too long */
};

struct errors {
    double min_s, max_s, latency_s;
    size_t count;
};

static double frame_number(const struct driver *d, double time_s)
{
    return d->step_s > 0 ? floor((time_s - d->lead_s) / d->step_s + 1e-9) : 0;
}

static struct pcm_reading read_card(const struct driver *d, const struct sim_end *e, int64_t cycle)
{
    double moved_s = ceil(e->true_s / d->grid_s) * d->grid_s;
    double asked_s = moved_s + e->wake_s - e->true_s + (cycle > CYCLES / 2 ? d->later_s : 0);
    struct pcm_reading r = {PERIOD_FRAMES + (int64_t)((moved_s - e->true_s) / e->frame_s),
                            llround(1e9 * moved_s), llround(1e9 * (asked_s - moved_s)),
                            .has_delay = true};
    int64_t guessed = llround(frame_number(d, asked_s) - frame_number(d, moved_s)) * RATE_HZ / 1000;
    r.delay_frames = d->captures ? r.ready_frames + guessed
                                 : 2 * (int64_t)PERIOD_FRAMES - r.ready_frames +
                                       (guessed < QUEUED_FRAMES ? QUEUED_FRAMES - guessed : 0);
    r.delay_frames += cycle >= d->absurd_from && cycle < d->absurd_to ? UINT32_MAX - 48 : 0;
    return r;
}

/* The errors are of when each period is said to be at the converter. */
static struct errors timestamp(const struct driver *driver, uint64_t seed)
{
    struct pcm pcm = {.captures = driver->captures,
                      .is_card = true,
                      .is_usb = true,
                      .rate_hz = RATE_HZ,
                      .period_frames = PERIOD_FRAMES,
                      .fill_frames = 2 * (size_t)PERIOD_FRAMES};
    struct pcm_timestamps timestamps = {0};
    struct errors errors = {INFINITY, -INFINITY, .count = 0};
    struct sim_end card;
    sim_end_start(&card, &(struct sim_card){.ppm = -20, .jitter = JITTER_RECORDED}, seed, 200);
    for (int64_t cycle = 0; cycle < CYCLES; cycle++, sim_end_advance(&card)) {
        struct pcm_reading r = read_card(driver, &card, cycle);
        pcm_timestamps_take(&timestamps, &pcm, &r);
        struct cycle stamped = pcm_timestamps_next(&timestamps, &pcm);
        if (stamped.no_timestamp || cycle < SETTLING_CYCLES)
            continue;
        double error_s = 1e-9 * (double)stamped.timestamp_ns - card.true_s;
        errors = (struct errors){fmin(errors.min_s, error_s), fmax(errors.max_s, error_s),
                                 pcm_external_latency_s(&timestamps, &pcm), errors.count + 1};
    }
    return errors;
}

/* A timestamp is late by up to a frame, since the pointer moves in whole ones. */
static void check(struct driver driver)
{
    for (uint64_t seed = 0; seed < 5; seed++) {
        struct errors e = timestamp(&driver, seed);
        double true_s = (PERIOD_FRAMES + (driver.captures ? 0.0 : QUEUED_FRAMES)) / RATE_HZ;
        assert_int_equal(e.count, CYCLES - SETTLING_CYCLES);
        assert_at_most(e.max_s - e.min_s, 1.02 / RATE_HZ);
        assert_near(e.min_s + e.latency_s, true_s, 1e-6);
    }
}

TEST(the_wait_for_the_thread_is_left_out)
{
    check((struct driver){.captures = true, .grid_s = 125e-6, .step_s = 1e-3, .lead_s = 60e-6});
    check((struct driver){.grid_s = 1e-3});
}

TEST(a_frame_number_that_steps_at_any_time_makes_no_timestamp_early)
{
    for (int lead_us = 5; lead_us <= 125; lead_us += 20)
        check((struct driver){.grid_s = 125e-6, .step_s = 1e-3, .lead_s = 1e-6 * lead_us});
}

TEST(nor_does_one_that_counts_microframes_even_when_the_thread_gets_slower)
{
    check((struct driver){.grid_s = 1e-3, .step_s = 125e-6, .lead_s = 125e-6});
    check((struct driver){.grid_s = 125e-6, .step_s = 125e-6, .lead_s = 60e-6, .later_s = 40e-6});
}

TEST(an_absurd_delay_is_not_believed)
{
    static const int64_t spans[][2] = {{0, 1}, {1000, 1001}, {1000, CYCLES}};
    for (size_t i = 0; i < COUNT(spans); i++)
        check((struct driver){
            .grid_s = 125e-6, .absurd_from = spans[i][0], .absurd_to = spans[i][1]});
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_wait_for_the_thread_is_left_out),
        cmocka_unit_test(a_frame_number_that_steps_at_any_time_makes_no_timestamp_early),
        cmocka_unit_test(nor_does_one_that_counts_microframes_even_when_the_thread_gets_slower),
        cmocka_unit_test(an_absurd_delay_is_not_believed),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
