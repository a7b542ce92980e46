/* Sample formats, the meter, and the detector of compressed audio. */
#include "backend/alsa/bitstream.h"
#include "backend/alsa/samples.h"
#include "support/random.h"
#include "support/testing.h"
#include "support/tone.h"
#include "worker/meter.h"

#define FRAMES ((size_t)48000)

static float in[FRAMES], out[FRAMES];
static unsigned char raw[4 * FRAMES];

static void round_trip(enum sample_format format, size_t frames)
{
    uint64_t random = 0;
    samples_encode(raw, sample_bytes(format), in, frames, (struct sample_layout){format, false},
                   &random);
    samples_decode(out, raw, sample_bytes(format), frames, (struct sample_layout){format, false});
}

TEST(formats_have_their_layout)
{
    static const struct {
        enum sample_format format;
        unsigned char bytes[4];
    } halves[] = {
        {FORMAT_FLOAT, {0, 0, 0, 0xbf}}, {FORMAT_S32, {0, 0, 0, 0xc0}},
        {FORMAT_S24_3LE, {0, 0, 0xc0}},  {FORMAT_S24, {0, 0, 0xc0, 0x12}},
        {FORMAT_S16, {0, 0xc0}},
    };
    for (size_t i = 0; i < COUNT(halves); i++) {
        size_t bytes = sample_bytes(halves[i].format);
        struct sample_layout big = {halves[i].format, true};
        samples_decode(out, halves[i].bytes, 4, 1, (struct sample_layout){halves[i].format, false});
        assert_near(out[0], -0.5, 0);
        for (size_t k = 0; k < bytes; k++)
            raw[k] = halves[i].bytes[bytes - 1 - k];
        samples_decode(out, raw, 4, 1, big);
        assert_near(out[0], -0.5, 0);
        samples_encode(raw, 4, &(float){0.3F}, 1, big, &(uint64_t){0});
        samples_decode(out, raw, 4, 1, big);
        assert_near(out[0], 0.3, 1e-4);
    }
}

TEST(integers_are_clipped_and_otherwise_exact)
{
    uint64_t seed = 1;
    random_fill(&seed, in, FRAMES);
    in[0] = 1;
    in[1] = 70;
    in[2] = -1.5F;
    for (enum sample_format format = FORMAT_S32; format <= FORMAT_S16; format++) {
        round_trip(format, FRAMES);
        for (size_t i = 0; i < FRAMES; i++)
            assert_near(out[i], clamp(in[i], -1, 1), format == FORMAT_S16 ? 1.5 / 32768 : 0x1p-23);
    }
}

/* Triangular dither leaves an error of no mean, and of the same power whatever the signal. */
TEST(sixteen_bits_get_triangular_dither)
{
    for (unsigned quarter = 0; quarter < 4; quarter++) {
        double mean = 0, power = 0;
        for (size_t i = 0; i < FRAMES; i++)
            in[i] = (float)quarter / 4 / 32768;
        round_trip(FORMAT_S16, FRAMES);
        for (size_t i = 0; i < FRAMES; i++) {
            double error = (out[i] - in[i]) * 32768;
            mean += error / FRAMES;
            power += error * error / FRAMES;
        }
        assert_near(mean, 0, 0.01);
        assert_near(power, 0.25, 0.01);
    }
}

TEST(the_meter_counts_and_forgets)
{
    float block[16] = {0.5F, -1.25F, NAN, INFINITY, 1, -1e38F}, silence[16] = {0};
    struct cycle cycle = {.rate_hz = 8000, .frames = 16};
    struct meter meter = {0};
    struct meter_report report = {0};
    float peak = meter_scan(&report, (float *[]){block}, 1, cycle.frames);
    meter_update(&meter, &report, peak, peak, &cycle);
    assert_near(report.peak, 1.25, 0);
    for (unsigned i = 0; i < 1000; i++)
        meter_update(&meter, &report, meter_scan(&report, (float *[]){silence}, 1, cycle.frames), 0,
                     &cycle);
    assert_near(report.peak, 0, 0);
    assert_int_equal(report.clipped, 1);
    assert_int_equal(report.invalid, 3);
}

TEST(compressed_audio_is_muted_and_pcm_is_not)
{
    struct bitstream bitstream = {0};
    float left[256], right[256];
    uint64_t seed = 1;
    for (unsigned period = 0; period < 200; period++) {
        bool is_compressed = period >= 30 && period < 90;
        random_fill(&seed, left, COUNT(left));
        random_fill(&seed, right, COUNT(right));
        left[9] =
            (float)(int16_t)0xF872 / 32768; /* with no zeros before them, the words are only PCM */
        right[9] = (float)0x4E1F / 32768;
        if (is_compressed && period % 6 == 0)
            left[8] = right[8] = 0;
        bool is_muted = bitstream_mute(&bitstream, left, right, COUNT(left), 48000);
        assert_int_equal(is_muted, left[100] == 0 && right[255] == 0);
        assert_true(is_muted == is_compressed || (period >= 90 && period < 140));
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(formats_have_their_layout),
        cmocka_unit_test(integers_are_clipped_and_otherwise_exact),
        cmocka_unit_test(sixteen_bits_get_triangular_dither),
        cmocka_unit_test(the_meter_counts_and_forgets),
        cmocka_unit_test(compressed_audio_is_muted_and_pcm_is_not),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
