/* The analyser, on paths whose truth is known. */
#include "measure/round_trip.h"
#include "measure/tone_analysis.h"
#include "support/random.h"
#include "support/testing.h"
#include "support/tone.h"

#define RATE_HZ 24000
#define PROBE ((size_t)2 * RATE_HZ)
#define HEARD (PROBE + 26400) /* 1.1 s more */

static float probe[PROBE], heard[HEARD];

/* Through a windowed sinc. */
static void add_arrival(double frames, double gain)
{
    for (int tap = -15; tap <= 16; tap++) {
        double x = PI * (tap - (frames - floor(frames))) + 1e-9;
        float weight = (float)(gain * sin(x) / x * pow(cos(x / 32), 2));
        float *out = heard + (int)frames + tap;
        for (size_t i = 0; i < PROBE; i++)
            out[i] += weight * probe[i];
    }
}

static void add_noise(double rms, uint64_t *seed)
{
    for (size_t i = 0; i < HEARD; i++)
        heard[i] += (float)(rms * sqrt(-2 * log(random_between(seed, 1e-12, 1))) *
                            cos(random_between(seed, 0, 2 * PI)));
}

static struct round_trip find(void)
{
    struct round_trip round_trip;
    require(round_trip_find(&round_trip, probe, PROBE, heard, HEARD, RATE_HZ));
    memset(heard, 0, sizeof heard);
    return round_trip;
}

TEST(a_cable_is_timed_to_a_twentieth_of_a_frame)
{
    for (uint64_t number = 0; number < 6; number++) {
        uint64_t seed = number;
        double frames = random_between(&seed, 16, RATE_HZ), gain = number % 2 ? -1e-4 : 2;
        add_arrival(frames, gain);
        struct round_trip round_trip = find();
        assert_near(round_trip.frames, frames, 0.05);
        assert_int_equal(round_trip.is_inverted, gain < 0);
    }
}

/* The noise is over three times the direct sound, and the hum over fifteen times. */
TEST(the_direct_sound_is_found_in_a_noisy_room)
{
    for (uint64_t number = 0; number < 6; number++) {
        uint64_t seed = number;
        double frames = random_between(&seed, 16, 0.8 * RATE_HZ);
        add_arrival(frames, -0.01);
        add_arrival(frames + random_between(&seed, 30, 200), 0.014);
        for (unsigned i = 0; i < 6; i++)
            add_arrival(frames + random_between(&seed, 30, 3000), 0.006);
        add_noise(0.008, &seed);
        for (size_t i = 0; i < HEARD; i++)
            heard[i] += (float)(0.06 * sin(2 * PI * 100 * (double)i / RATE_HZ));
        assert_near(find().frames, frames, 0.3);
    }
}

TEST(other_sound_is_no_round_trip)
{
    uint64_t seed = 1;
    assert_true(isnan(find().frames));
    add_noise(0.1, &seed);
    assert_true(isnan(find().frames));
    tone_make(heard, HEARD, 997.0 / RATE_HZ);
    assert_true(isnan(find().frames));
}

static struct tone_analysis judge(void)
{
    struct tone_analysis v;
    require(tone_analyse(&v, heard, HEARD, RATE_HZ, 997, 0));
    return v;
}

TEST(dropouts_are_counted_and_noise_is_not)
{
    uint64_t seed = 1;
    tone_make(heard, HEARD, 997.0 / RATE_HZ);
    struct tone_analysis v = judge();
    assert_true(v.sinad_db > 140 && v.spread_s < 1e-8 && v.dropouts == 0);
    add_noise(TONE_LEVEL / sqrt(2) / 10, &seed);
    v = judge();
    assert_near(v.sinad_db, 20, 0.2);
    assert_int_equal(v.dropouts, 0);
    memset(heard + 10000, 0, 5000 * sizeof *heard);
    assert_int_equal(judge().dropouts, 1);

    tone_make(heard, HEARD, 997.0 / RATE_HZ);
    memmove(heard + 30000, heard + 30001, (HEARD - 30001) * sizeof *heard);
    heard[HEARD - 1] = (float)(TONE_LEVEL * sin(2 * PI * 997.0 * HEARD / RATE_HZ));
    heard[50000] += 0.01F;
    v = judge();
    assert_true(v.dropouts == 2 && v.clicks == 2);
    assert_near(v.spread_s, 1.0 / RATE_HZ, 1e-7);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_cable_is_timed_to_a_twentieth_of_a_frame),
        cmocka_unit_test(the_direct_sound_is_found_in_a_noisy_room),
        cmocka_unit_test(other_sound_is_no_round_trip),
        cmocka_unit_test(dropouts_are_counted_and_noise_is_not),
    };
    return round_trip_make_probe(probe, PROBE, RATE_HZ) ? cmocka_run_group_tests(tests, NULL, NULL)
                                                        : 1;
}
