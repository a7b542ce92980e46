#include "supervisor/bridge.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "config/settings.h"
#include "design/plan.h"

static struct clock_record *clocks;
static bool clocks_taken[CLOCK_RECORDS / SIDES];

/* Takes a pair of records. */
static bool take_clocks(struct bridge *b)
{
    const bool *spare = memchr(clocks_taken, false, sizeof clocks_taken);
    if (!clocks)
        clocks = shared_memory_new(CLOCK_RECORDS * sizeof *clocks);
    if (!clocks || !spare)
        return false;
    b->first_clock = (size_t)(spare - clocks_taken) * SIDES;
    return clocks_taken[b->first_clock / SIDES] = true;
}

struct bridge *bridge_new(const struct roster_entry *entry)
{
    struct bridge *b = calloc(1, sizeof *b);
    struct bridge_memory *memory = shared_memory_new(sizeof *memory);
    if (!b || !memory || !take_clocks(b)) {
        shared_memory_free(memory, sizeof *memory);
        free(b);
        return NULL;
    }
    b->current = entry->config;
    b->memory = memory;
    b->is_rebuilding = b->has_new_ends = true;
    b->condition.waiting_since_s = now_s();
    for (enum side side = FROM; side < SIDES; side++) {
        b->child[side] =
            (struct child){.report = &memory->worker[side], .news.health = ENDPOINT_IDLE};
        memory->worker[side].endpoint.card = -1;
    }
    if (bridge_follow(b, entry))
        return b;
    bridge_free(b);
    return NULL;
}

static void free_ring(struct bridge *b)
{
    if (b->ring)
        shared_memory_free(b->ring, ring_bytes(b->ring->channels));
    b->ring = NULL;
}

void bridge_free(struct bridge *b)
{
    clocks_taken[b->first_clock / SIDES] = false;
    free_ring(b);
    bridge_config_free_ports(&b->base);
    shared_memory_free(b->memory, sizeof *b->memory);
    free(b);
}

struct link_settings bridge_link_settings(const struct bridge *b)
{
    const struct bridge_config *config = &b->current;
    double gain = config->mute ? 0 : pow(10, config->gain_db / 20);
    return (struct link_settings){bridge_config_design(config),
                                  gain,
                                  config->latency_s,
                                  b->serial,
                                  config->group[0],
                                  b->group.total_s,
                                  b->counts[FROM],
                                  b->counts[TO]};
}

static void stop_workers(struct bridge *b)
{
    for (enum side side = FROM; side < SIDES; side++)
        child_stop(&b->child[side]);
}

unsigned bridge_channels(const struct bridge *b)
{
    const struct bridge_config *config = &b->current;
    unsigned channels = config->channel_rule == CHANNELS_ALL ? MAX_CHANNELS : config->channels;
    for (enum side side = FROM; side < SIDES && config->channel_rule != CHANNELS_EXACT; side++) {
        unsigned offered = b->memory->worker[side].endpoint.channels_offered;
        if (config->end[side].kind == END_ALSA && (offered || config->channel_rule == CHANNELS_ALL))
            channels = offered < channels ? offered : channels;
    }
    return channels;
}

/* The ends may be other devices now, so only the counters carry over. */
static void take_new_ends(struct bridge *b)
{
    static uint32_t last_clock_id; /* even, as no server's is */
    b->memory->link.latency.auto_s = b->memory->link.latency.held_s = 0;
    b->memory->link.needed_total_s = 0;
    for (enum side side = FROM; side < SIDES; side++) {
        struct worker_report *report = &b->memory->worker[side];
        report->endpoint.periods = report->endpoint.channels_offered = 0;
        report->endpoint.period_s = 0;
        report->endpoint.card = -1;
        report->rate_hz = report->period_frames = 0;
        report->clock = (struct clock_report){0};
        report->endpoint.obstacle = OBSTACLE_OTHER;
        if (b->has_new_card) /* what programs had wired to the last is not for this one */
            report->endpoint.connections.seen_s = 0;
        b->end[side].clock_id = last_clock_id += 2;
        b->end[side].clock_key[0] = '\0';
        b->end[side].open_s = -INFINITY;
    }
    b->sound_s = now_s();
    b->has_new_ends = b->has_new_card = false;
}

static void rebuild(struct bridge *b)
{
    if (b->has_new_ends)
        take_new_ends(b);
    free_ring(b);
    unsigned channels = bridge_channels(b);
    void *memory = channels ? shared_memory_new(ring_bytes(channels)) : NULL;
    if (channels && !memory) {
        message_set(&b->child[FROM].news.why, "out of memory");
        alarm_by(now_s() + 1);
        return;
    }
    b->ring = channels ? ring_init(memory, channels) : NULL;
    b->is_rebuilding = false;
}

static void hear_sound(struct bridge *b)
{
    if (!b->current.mute)
        b->sound_s = fmax(b->sound_s, b->memory->worker[FROM].meter.sound_s);
}

bool bridge_hear(struct bridge *b)
{
    bool has_news = false;
    for (enum side side = FROM; side < SIDES; side++) {
        if (b->child[side].news.is_open)
            b->end[side].open_s = now_s();
        has_news |= child_tend(&b->child[side], &b->current.end[side]);
    }
    hear_sound(b);
    return has_news;
}

void bridge_renew(struct bridge *b)
{
    if (!b->is_rebuilding && bridge_channels(b) != (b->ring ? b->ring->channels : 0)) {
        b->is_rebuilding = true;
        stop_workers(b);
    }
    if (b->is_rebuilding && !bridge_has_workers(b))
        rebuild(b);
}

void bridge_act(struct bridge *b)
{
    for (enum side side = FROM; side < SIDES && !b->is_rebuilding; side++) {
        const struct bridge_end *end = &b->end[side];
        struct worker_job job = {
            .config = &b->current,
            .side = side,
            .orders = {bridge_link_settings(b), end->held_back, end->nudges},
            .memory = b->memory,
            .ring = b->ring,
            .clocks = clocks,
            .own_clock = b->first_clock + side,
            .clock_id = end->clock_id,
        };
        child_start_if_due(&b->child[side], &job);
        child_order(&b->child[side], &job.orders);
    }
}

static bool differs_in(const struct bridge *b, const struct bridge_config *next, bool live)
{
    for (const struct setting *s = settings; s->key; s++)
        if (live == (bool)(s->flags & SETTING_LIVE) && setting_differs(s, &b->current, next))
            return true;
    return !live && (b->current.channel_rule != next->channel_rule ||
                     b->current.end[FROM].server_kind != next->end[FROM].server_kind ||
                     b->current.end[TO].server_kind != next->end[TO].server_kind);
}

/* 0 if it cannot be told yet. */
static double min_latency_s(const struct bridge *b, const struct bridge_config *config)
{
    const struct worker_report *from = &b->memory->worker[FROM], *to = &b->memory->worker[TO];
    struct vernier_design design = bridge_config_design(config);
    struct plan plan;
    if (!b->child[FROM].news.is_open || !b->child[TO].news.is_open ||
        plan_make(&plan, &design, from->rate_hz, to->rate_hz))
        return 0;
    return latency_min_s(to->period_frames / plan.rate_out, plan.reach_frames / plan.rate_in);
}

bool fail_latency(struct message *m, double wanted_s, double least_s)
{
    return message_set(
        m,
        "a latency of %g ms cannot be met with these periods and this filter; the least is %g ms",
        1e3 * wanted_s, 1e3 * least_s);
}

bool bridge_can_take(const struct bridge *b, const struct bridge_config *next,
                     struct message *error)
{
    double least_s = min_latency_s(b, next);
    bool no_worse = next->latency_s == b->current.latency_s && !b->current.group[0] &&
                    least_s <= min_latency_s(b, &b->current);
    if (next->latency_s == 0 || next->group[0] || next->latency_s > least_s - 1e-9 || no_worse ||
        differs_in(b, next, false))
        return true;
    return fail_latency(error, next->latency_s, least_s);
}

/* Returns whether it is another card than the last. One that a [bridge] names, and that has no
 * serial number, is the same in any port. */
static bool take_card(struct bridge_end *end, const struct present_card *p)
{
    end->card = p ? p->card.number : -1;
    if (!p)
        return false;
    const char *kin = p->card.serial[0] ? p->identity : p->card.model;
    bool is_another = end->kin[0] && strcmp(end->kin, kin) != 0;
    text_copy(end->identity, sizeof end->identity, p->identity);
    text_copy(end->kin, sizeof end->kin, kin);
    return is_another;
}

bool bridge_follow(struct bridge *b, const struct roster_entry *entry)
{
    struct bridge_config base, next;
    if (!bridge_config_copy(&base, &entry->base))
        return false;
    next = base;
    bridge_config_copy_live(&next, &entry->config);
    bool has_new_card = false;
    for (enum side side = FROM; side < SIDES; side++) {
        struct bridge_end *end = &b->end[side];
        has_new_card |= take_card(end, entry->devices[side].card);
        if (end->card < 0 && strcmp(next.end[side].address, b->current.end[side].address) != 0)
            end->identity[0] = end->kin[0] = '\0';
    }
    b->has_new_card |= has_new_card;
    if (has_new_card || differs_in(b, &next, false)) {
        b->is_rebuilding = b->has_new_ends = true;
        stop_workers(b);
    }
    if (strcmp(next.group, b->current.group) != 0)
        b->group = (struct group){0};
    b->serial += differs_in(b, &next, true);
    bridge_config_free_ports(&b->base);
    b->base = base;
    b->current = next;
    b->source = entry->source;
    hear_sound(b);
    text_copy(b->key, sizeof b->key, entry->key);
    return true;
}

bool bridge_has_applied(const struct bridge *b, uint32_t serial)
{
    const struct worker_news *sink = &b->child[TO].news;
    if (b->is_rebuilding)
        return !bridge_has_workers(b);
    return sink->health != ENDPOINT_RUNNING || (int32_t)(sink->applied_serial - serial) >= 0;
}

void bridge_leave(struct bridge *b)
{
    b->is_leaving = true;
    stop_workers(b);
}

bool bridge_has_workers(const struct bridge *b)
{
    return b->child[FROM].pid || b->child[TO].pid;
}
