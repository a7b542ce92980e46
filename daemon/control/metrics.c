#include "control/metrics.h"

#include <math.h>
#include <string.h>

#include "policy/bridge_status.h"

#define BRIDGE(field) false, offsetof(struct readings, field)
#define END(field) true, offsetof(struct end_readings, field)

const struct metric metrics[] = {
    {"drift_ppm", 1e6, "drift_ratio", "How much faster the from end's clock runs.", METRIC_GAUGE,
     BRIDGE(drift)},
    {"latency_ms", 1e3, "latency_seconds", "The delay that the bridge adds.", METRIC_GAUGE,
     BRIDGE(latency)},
    {"total_latency_ms", 1e3, "total_latency_seconds", "The same, with the cards' own delays.",
     METRIC_GAUGE, BRIDGE(total_latency)},
    {"delay_error_us", 1e6, "delay_error_seconds", "How far the delay is above the latency.",
     METRIC_GAUGE, BRIDGE(delay_error)},
    {"margin_ms", 1e3, "margin_seconds", "The least audio in hand in the last 5 to 10 s.",
     METRIC_GAUGE, BRIDGE(margin)},
    {"dsp_load_percent", 100, "dsp_load_ratio", "The part of one CPU that moving the audio takes.",
     METRIC_GAUGE, BRIDGE(load)},
    {"peak", 1, "peak_ratio", "The output's peak in the last 1 to 2 s; 1 is full scale.",
     METRIC_GAUGE, BRIDGE(peak)},
    {"volume_db", 1, "volume_decibels", "The volume, which comes on top of the gain.", METRIC_GAUGE,
     BRIDGE(volume_db)},
    {"volume_muted", 1, "volume_muted", "Whether the volume is muted.", METRIC_FLAG,
     BRIDGE(volume_muted)},
    {"sound", 1, "sound", "Whether the bridge has sound to play.", METRIC_FLAG, BRIDGE(sound)},
    {"underruns", 1, "underruns_total", "Times that the sound ran out.", METRIC_COUNTER,
     BRIDGE(underruns)},
    {"overruns", 1, "overruns_total", "Times that audio was skipped since the to end fell behind.",
     METRIC_COUNTER, BRIDGE(overruns)},
    {"restarts", 1, "restarts_total", "Workers replaced after a fault.", METRIC_COUNTER,
     BRIDGE(restarts)},
    {"clipped_samples", 1, "clipped_samples_total", "Output samples beyond full scale.",
     METRIC_COUNTER, BRIDGE(clipped)},
    {"invalid_samples", 1, "invalid_samples_total", "Input samples silenced as NaN or infinite.",
     METRIC_COUNTER, BRIDGE(invalid)},
    {"realtime", 1, "realtime", "Whether both ends have realtime priority.", METRIC_FLAG,
     BRIDGE(realtime)},
    {"rate_hz", 1, "end_rate_hertz", "The end's nominal sample rate.", METRIC_WHOLE, END(rate)},
    {"period_frames", 1, "end_period_frames", "The end's period.", METRIC_WHOLE, END(period)},
    {"jitter_us", 1e6, "end_jitter_seconds", "How late the end wakes, on average.", METRIC_GAUGE,
     END(jitter)},
    {"realtime", 1, "end_realtime", "Whether the end has realtime priority.", METRIC_FLAG,
     END(realtime)},
    {0},
};

/* What a worker left behind says nothing about now, so an end's gauges are 0 while it is down. A
 * shared end's load is divided among its bridges. */
struct readings readings_of(const struct bridge *b)
{
    const struct link_memory *link = supervised_bridge_of(b)->link.memory;
    struct link_counters counters = bridge_counters(b);
    bool is_running = b->status.state != BRIDGE_WAITING;
    struct readings r = {
        .volume_db = b->volume.db,
        .volume_muted = b->volume.is_muted,
        .sound = bridge_has_sound(b),
        .underruns = (double)counters.underruns,
        .overruns = (double)counters.overruns,
        .restarts = (double)b->restarts,
        .clipped = (double)counters.clipped,
        .invalid = (double)counters.invalid,
    };
    for (enum side side = FROM; side < SIDES; side++) {
        const struct end *e = b->sides[side].end;
        const struct end_memory *memory = supervised_end_of(e)->memory;
        if (!end_is_running(e))
            continue;
        r.end[side] = (struct end_readings){.rate = e->status.rate_hz,
                                            .period = e->status.period_frames,
                                            .jitter = is_running ? memory->jitter_s : 0,
                                            .realtime = e->status.is_realtime};
        r.load += memory->load / (double)e->member_count;
    }
    r.realtime = r.end[FROM].realtime * r.end[TO].realtime;
    if (link) {
        r.drift = link->report.drift;
        r.latency = link->report.latency_s;
        r.total_latency = link->report.total_s;
    }
    if (link && is_running) {
        r.delay_error = link->report.error_s;
        r.margin = link->report.margin_s;
        r.peak = link->sink_meter.peak;
    }
    return r;
}

double metric_value(const struct metric *m, const struct readings *r, enum side side)
{
    const char *base = m->per_end ? (const char *)&r->end[side] : (const char *)r;
    double value;
    memcpy(&value, base + m->offset, sizeof value);
    return isfinite(value) ? value : 0;
}
