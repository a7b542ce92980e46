#include "worker/mixer.h"

#include <string.h>

/* Returns the end's channel for one of a link's. A mono card stands for both sides of a stereo
 * link. */
REALTIME static unsigned end_channel(const struct mixer_cycle *m, const struct mixer_link *l,
                                     unsigned channel)
{
    return m->channels == 1 && l->map[channel] == 1 ? 0 : l->map[channel];
}

/* Returns the buffer for one of a link's channels, or NULL if there is none. */
REALTIME static float *buffer_of(const struct mixer_cycle *m, const struct mixer_link *l,
                                 unsigned channel)
{
    unsigned own = end_channel(m, l, channel);
    return own < m->channels ? m->buffers[own] : NULL;
}

REALTIME static struct cycle cycle_for(const struct mixer_cycle *m, const struct mixer_link *l)
{
    struct cycle cycle = *m->cycle;
    cycle.external_latency_s = l->external_latency_s;
    cycle.behind_clients |= l->behind_clients;
    return cycle;
}

REALTIME bool mixer_fan_out(const struct mixer_cycle *m)
{
    bool sound_has_begun = false;
    double now_s = 1e-9 * (double)m->cycle->woke_ns;
    for (size_t i = 0; i < m->link_count; i++) {
        struct mixer_link *l = m->links[i];
        struct meter_report *report = &l->memory->source_meter;
        struct cycle cycle = cycle_for(m, l);
        float *in[MAX_CHANNELS];
        for (unsigned c = 0; c < l->channels; c++)
            in[c] = buffer_of(m, l, c) ? buffer_of(m, l, c) : m->scratch;
        ring_push(link_memory_ring(l->memory), (const float *const *)in, &cycle);
        if (meter_scan(report, in, l->channels, cycle.frames) > l->silence_level) {
            sound_has_begun |= now_s - report->sound_s > SOUND_HOLD_S;
            atomic_store_explicit(&report->sound_s, now_s, memory_order_relaxed);
        }
    }
    return sound_has_begun;
}

/* Tells whether a link can render straight into the end's buffers, because nothing else uses them.
 * `users` counts the link channels that go to each of the end's. */
REALTIME static bool is_alone(const struct mixer_cycle *m, const struct mixer_link *l,
                              const uint16_t *users)
{
    for (unsigned c = 0; c < l->channels; c++)
        if (!buffer_of(m, l, c) || users[end_channel(m, l, c)] > 1)
            return false;
    return true;
}

/* Renders a link into the scratch buffer, and adds that to the end's. Stereo into mono gives the
 * mean. */
REALTIME static void add_link(const struct mixer_cycle *m, struct mixer_link *l)
{
    struct cycle cycle = cycle_for(m, l);
    float *own[MAX_CHANNELS];
    float weight = m->channels == 1 && l->channels == 2 ? 0.5F : 1;
    for (unsigned c = 0; c < l->channels; c++)
        own[c] = m->scratch + (size_t)c * cycle.frames;
    link_pull(l->link, own, &cycle);
    l->peak = meter_scan(NULL, own, l->channels, cycle.frames);
    for (unsigned c = 0; c < l->channels; c++) {
        float *sum = buffer_of(m, l, c);
        for (size_t i = 0; sum && i < cycle.frames; i++)
            sum[i] += weight * own[c][i];
    }
}

/* Meters a link once all are mixed. Clipping is counted in the sum, since that is what gets
 * clipped. */
REALTIME static void meter_link(const struct mixer_cycle *m, struct mixer_link *l, bool was_alone)
{
    struct meter_report *report = &l->memory->sink_meter;
    float *out[MAX_CHANNELS];
    for (unsigned c = 0; c < l->channels; c++)
        out[c] = buffer_of(m, l, c);
    if (l->has_new_gain) {
        l->has_new_gain = false;
        meter_forget_clipping(&l->meter, report);
    }
    float mixed_peak =
        meter_scan(report, out, (unsigned)min_size(l->channels, m->channels), m->cycle->frames);
    meter_update(&l->meter, report, was_alone ? mixed_peak : l->peak, mixed_peak, m->cycle);
}

/* Tells whether the link's state, latency or source rate is not what the main thread last saw. */
REALTIME static bool has_changed(struct mixer_link *l)
{
    const struct link_report *report = &l->memory->report;
    uint32_t rate_hz = link_memory_ring(l->memory)->rate_hz;
    if (l->seen_state == report->state && l->seen_latency_s == report->latency_s &&
        l->seen_auto_s == report->latency.auto_s && l->seen_base_s == report->base_s &&
        l->seen_rate_hz == rate_hz)
        return false;
    l->seen_state = report->state;
    l->seen_latency_s = report->latency_s;
    l->seen_auto_s = report->latency.auto_s;
    l->seen_base_s = report->base_s;
    l->seen_rate_hz = rate_hz;
    return true;
}

REALTIME bool mixer_mix(const struct mixer_cycle *m)
{
    uint16_t users[MAX_CHANNELS] = {0};
    bool is_written[MAX_CHANNELS] = {false}, is_direct[2 * MAX_BRIDGES], needs_look = false;
    for (size_t i = 0; i < m->link_count; i++)
        for (unsigned c = 0; c < m->links[i]->channels; c++)
            users[end_channel(m, m->links[i], c)]++;

    for (size_t i = 0; i < m->link_count; i++) {
        struct mixer_link *l = m->links[i];
        is_direct[i] = is_alone(m, l, users);
        if (!is_direct[i])
            continue;
        struct cycle cycle = cycle_for(m, l);
        float *out[MAX_CHANNELS];
        for (unsigned c = 0; c < l->channels; c++) {
            out[c] = buffer_of(m, l, c);
            is_written[end_channel(m, l, c)] = true;
        }
        link_pull(l->link, out, &cycle);
    }
    for (unsigned c = 0; c < m->channels; c++)
        if (!is_written[c] && m->buffers[c])
            memset(m->buffers[c], 0, m->cycle->frames * sizeof(float));
    for (size_t i = 0; i < m->link_count; i++)
        if (!is_direct[i])
            add_link(m, m->links[i]);

    for (size_t i = 0; i < m->link_count; i++) {
        meter_link(m, m->links[i], is_direct[i]);
        needs_look |= has_changed(m->links[i]);
    }
    return needs_look;
}
