/* The dates that an ALSA end gives a USB card's periods, on a model of the kernel's driver. */
#include "alsa/dating.h"
#include "support/random.h"
#include "support/testing.h"

#define RATE_HZ 48000
#define PERIOD_FRAMES 256
#define QUEUED_FRAMES 480 /* on the bus, just after a transfer */
#define FRAMES_PER_MICROFRAME 6
#define MICROFRAME_NS 125000
#define CYCLES 4000
#define SETTLING_CYCLES 100

struct errors {
    double least_s, most_s;
    size_t count;
};

/* A high-speed card whose thread runs between `least_us` and `most_us` after each transfer. */
static struct errors date(bool captures, double least_us, double most_us)
{
    struct pcm pcm = {.captures = captures,
                      .is_card = true,
                      .is_usb = true,
                      .rate_hz = RATE_HZ,
                      .period_frames = PERIOD_FRAMES,
                      .fill_frames = 2 * (size_t)PERIOD_FRAMES};
    struct pcm_dating dating = {0};
    struct errors errors = {INFINITY, -INFINITY, 0};
    uint64_t random = 1;
    for (int64_t edge = RATE_HZ, cycle = 0; cycle < CYCLES; cycle++, edge += PERIOD_FRAMES) {
        int64_t microframe = (edge + FRAMES_PER_MICROFRAME - 1) / FRAMES_PER_MICROFRAME;
        struct pcm_reading r = {.moved_ns = microframe * MICROFRAME_NS};
        r.ready_frames = PERIOD_FRAMES + microframe * FRAMES_PER_MICROFRAME - edge;
        r.woke_ns = r.asked_ns =
            r.moved_ns + llround(1e3 * random_between(&random, least_us, most_us));
        int64_t guessed = (r.asked_ns / 1000000 - r.moved_ns / 1000000) * RATE_HZ / 1000;
        r.delay_frames = captures
                             ? r.ready_frames + guessed
                             : (int64_t)pcm.fill_frames - r.ready_frames + QUEUED_FRAMES - guessed;
        pcm_dating_take(&dating, &pcm, &r);
        struct cycle dated = pcm_dating_next(&dating, &pcm);
        double error_s = 1e-9 * (double)dated.time_ns - (double)edge / RATE_HZ;
        if (dated.rough || cycle < SETTLING_CYCLES)
            continue;
        errors = (struct errors){fmin(errors.least_s, error_s), fmax(errors.most_s, error_s),
                                 errors.count + 1};
    }
    return errors;
}

TEST(the_wait_for_the_thread_is_left_out)
{
    for (unsigned captures = 0; captures < 2; captures++) {
        struct errors e = date(captures, 40, 120);
        assert_int_equal(e.count, CYCLES - SETTLING_CYCLES);
        assert_near(e.least_s, 0, 1e-6);
        assert_near(e.most_s, 0, 1e-6);
    }
}

TEST(a_new_frame_number_makes_no_date_early)
{
    for (unsigned captures = 0; captures < 2; captures++) {
        struct errors e = date(captures, 150, 400);
        assert_true(e.count > CYCLES / 2);
        assert_near(e.least_s, 0, 1e-6);
        assert_near(e.most_s, 0, 1e-6);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_wait_for_the_thread_is_left_out),
        cmocka_unit_test(a_new_frame_number_makes_no_date_early),

    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
