#include "worker/meter.h"

#include <math.h>
#include <string.h>

#include "kernels/kernel.h"

#define SILENCE 6.5e-5F /* -84 dBFS, which is just over a player's dither at 16 bits */
#define LASTING_SECONDS 3

/* Magnitudes order as their bits do, with NaN above all; and integer loops vectorise. */
REALTIME static int32_t magnitude_bits(float sample)
{
    int32_t bits;
    memcpy(&bits, &sample, sizeof bits);
    return bits & INT32_MAX;
}

REALTIME static int32_t most_bits(const float *samples, size_t count)
{
    int32_t most = 0;
    for (size_t i = 0; i < count; i++)
        most = magnitude_bits(samples[i]) > most ? magnitude_bits(samples[i]) : most;
    return most;
}

/* Returns the largest of the valid ones. */
REALTIME static int32_t count_excess(struct meter_report *report, const float *samples,
                                     size_t count)
{
    int32_t full = magnitude_bits(1), ceiling = magnitude_bits(SAMPLE_CEILING), most = 0;
    uint32_t beyond = 0, invalid = 0;
    for (size_t i = 0; i < count; i++) {
        int32_t bits = magnitude_bits(samples[i]);
        beyond += bits > full;
        invalid += bits > ceiling;
        bits = bits > ceiling ? 0 : bits;
        most = bits > most ? bits : most;
    }
    report->clipped += beyond - invalid;
    report->invalid += invalid;
    return most;
}

REALTIME static void end_second(struct meter *m, struct meter_report *report)
{
    m->clipped_seconds = m->clipped_seconds << 1 | (m->peak[0] > 1);
    m->excess = m->clipped_seconds ? fmaxf(m->excess, m->peak[0]) : 0;
    bool lasts =
        report->lasting_excess > 0 || __builtin_popcount(m->clipped_seconds) >= LASTING_SECONDS;
    report->lasting_excess = lasts ? m->excess : 0;
    m->peak[1] = m->peak[0];
    m->peak[0] = 0;
    m->frames = 0;
}

REALTIME void meter_forget_clipping(struct meter *m, struct meter_report *report)
{
    m->clipped_seconds = 0;
    report->lasting_excess = m->excess = 0;
}

REALTIME void meter_add(struct meter *m, struct meter_report *report, float *const *buffers,
                        unsigned channels, const struct cycle *cycle)
{
    int32_t most = 0;
    for (unsigned c = 0; c < channels; c++) {
        int32_t bits = most_bits(buffers[c], cycle->frames);
        if (bits > magnitude_bits(1))
            bits = count_excess(report, buffers[c], cycle->frames);
        most = bits > most ? bits : most;
    }

    float peak;
    memcpy(&peak, &most, sizeof peak);
    m->frames += cycle->frames;
    if (m->frames >= cycle->rate_hz)
        end_second(m, report);
    if (peak > SILENCE)
        atomic_store_explicit(&report->sound_s, 1e-9 * (double)cycle->woke_ns,
                              memory_order_relaxed);
    m->peak[0] = fmaxf(m->peak[0], peak);
    atomic_store_explicit(&report->peak, fmaxf(m->peak[0], m->peak[1]), memory_order_relaxed);
}
