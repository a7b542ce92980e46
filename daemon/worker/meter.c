#include "worker/meter.h"

#include <math.h>
#include <string.h>

#include "kernels/kernel.h"

/* Clipping is reported once it has occurred in this many of the last 32 seconds. */
#define LASTING_SECONDS 3

/* Returns a sample's bits without the sign. As integers these sort like the magnitudes, with NaN
 * above all, and the compiler can vectorise a loop over integers. */
REALTIME static int32_t magnitude_bits(float sample)
{
    int32_t bits;
    memcpy(&bits, &sample, sizeof bits);
    return bits & INT32_MAX;
}

REALTIME static int32_t max_bits(const float *samples, size_t count)
{
    int32_t most = 0;
    for (size_t i = 0; i < count; i++)
        most = magnitude_bits(samples[i]) > most ? magnitude_bits(samples[i]) : most;
    return most;
}

/* Counts the samples that are beyond full scale, and those that are invalid. Returns the bits of
 * the largest valid one. */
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
    if (report) {
        report->clipped += beyond - invalid;
        report->invalid += invalid;
    }
    return most;
}

REALTIME static void end_second(struct meter *m, struct meter_report *report)
{
    m->clipped_seconds = m->clipped_seconds << 1 | (m->clipping > 1);
    m->worst_clipping = m->clipped_seconds ? fmaxf(m->worst_clipping, m->clipping) : 0;
    bool lasts =
        report->clipping_peak > 0 || __builtin_popcount(m->clipped_seconds) >= LASTING_SECONDS;
    report->clipping_peak = lasts ? m->worst_clipping : 0;
    m->peak[1] = m->peak[0];
    m->peak[0] = m->clipping = 0;
    m->frames = 0;
}

REALTIME void meter_forget_clipping(struct meter *m, struct meter_report *report)
{
    m->clipped_seconds = 0;
    report->clipping_peak = m->worst_clipping = m->clipping = 0;
}

REALTIME float meter_scan(struct meter_report *report, float *const *buffers, unsigned channels,
                          size_t frames)
{
    int32_t max = 0;
    for (unsigned c = 0; c < channels; c++) {
        int32_t bits = buffers[c] ? max_bits(buffers[c], frames) : 0;
        if (bits > magnitude_bits(1))
            bits = count_excess(report, buffers[c], frames);
        max = bits > max ? bits : max;
    }
    float peak;
    memcpy(&peak, &max, sizeof peak);
    return peak;
}

REALTIME void meter_update(struct meter *m, struct meter_report *report, float peak,
                           float mixed_peak, const struct cycle *cycle)
{
    m->frames += cycle->frames;
    if (m->frames >= cycle->rate_hz)
        end_second(m, report);
    m->peak[0] = fmaxf(m->peak[0], peak);
    m->clipping = fmaxf(m->clipping, mixed_peak);
    atomic_store_explicit(&report->peak, fmaxf(m->peak[0], m->peak[1]), memory_order_relaxed);
}
