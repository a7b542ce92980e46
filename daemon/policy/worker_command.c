#include "policy/worker_command.h"

#include <math.h>
#include <string.h>

#include "policy/feedback.h"
#include "policy/saved_drift.h"

#define DEFAULT_RATE_HZ 48000

/* If a bridge's output is patched to its own input, the latency that it reports counts up for ever.
 * This ends the count. */
#define MAX_PORT_LATENCY_S 5

/* Sets each field on its own, which leaves the padding between them as it is. */
static void fill_link_settings(const struct bridge *b, struct link_settings *s)
{
    struct vernier_design design = bridge_config_design(&b->config);
    s->design.interpolator = design.interpolator;
    s->design.oversampling = design.oversampling;
    s->design.quality = design.quality;
    s->gain = b->gain;
    s->latency_s = b->config.latency_s;
    s->serial = b->serial;
    s->in_group = bridge_has_total(b);
    s->total_is_fixed = b->total_is_fixed;
    s->total_s = b->total_s;
    s->counts_source = b->sides[FROM].counts;
    s->counts_sink = b->sides[TO].counts;
    s->growth_resets = b->growth.resets;
}

struct link_settings bridge_link_settings(const struct bridge *b)
{
    struct link_settings settings = {.gain = 0};
    fill_link_settings(b, &settings);
    return settings;
}

static uint32_t likely_rate_hz(const struct model *m, const struct end *e)
{
    if (e->spec.config.rate_hz)
        return e->spec.config.rate_hz;
    uint32_t saved_hz = saved_drift_of(&m->state, e).rate_hz;
    return saved_hz ? saved_hz : DEFAULT_RATE_HZ;
}

/* A server's ports report the link's latency, and all that lies beyond its other end. */
static void fill_link(const struct model *m, const struct bridge *b, enum side side,
                      struct link_command *link)
{
    const struct bridge_side *peer = &b->sides[other_side(side)];
    link->id = b->link_id;
    link->channels = b->channels;
    for (unsigned c = 0; c < b->channels; c++)
        link->map[c] = (uint8_t)end_config_channel(&b->config.end[side], c);
    link->extra_latency_s = b->config.end[side].extra_latency_s;
    double silence_db =
        b->config.end[TO].silence_db < 0 ? b->config.end[TO].silence_db : DEFAULT_SILENCE_DB;
    link->silence_level = (float)pow(10, (silence_db - b->config.gain_db) / 20);
    for (size_t i = 0; i < 2 && b->config.end[side].kind == END_SERVER; i++) {
        double beyond_s =
            peer->link.external_latency_s[i] + b->config.end[other_side(side)].extra_latency_s;
        link->port_latency_s[i] = fmin(b->sides[TO].link.latency_s + beyond_s, MAX_PORT_LATENCY_S);
    }
    if (side == TO) {
        fill_link_settings(b, &link->settings);
        link->likely_rate_hz[FROM] = likely_rate_hz(m, peer->end);
        link->likely_rate_hz[TO] = likely_rate_hz(m, b->sides[TO].end);
    }
}

/* A port stands for a card if a bridge leads from it to a card, or to a physical port of its own
 * server. Only the worker can see whether a port is physical, so it is given that port's name. */
static void fill_ports(const struct end *e, struct worker_command *command)
{
    enum side side = e->spec.side;
    command->port_count = e->port_count;
    for (unsigned port = 0; port < e->port_count; port++)
        command->ports[port].generation = e->port_generations[port];
    for (size_t i = 0; i < e->member_count; i++) {
        const struct bridge_config *config = &e->members[i]->config;
        const struct end_config *peer = &config->end[other_side(side)];
        bool has_twin = peer->port_count && end_configs_share_server(peer, &config->end[side]);
        if (has_twin)
            text_copy(command->twin_ports[i], FULL_PORT_BYTES, peer->ports[0]);
        for (unsigned c = 0; c < e->members[i]->channels; c++) {
            struct port_spec *port = &command->ports[end_config_channel(&config->end[side], c)];
            port->is_physical |= peer->kind == END_ALSA;
            port->is_on_desktop |= !config->end[side].port_count;
            if (has_twin && !port->twin)
                port->twin = (uint8_t)(i + 1);
        }
    }
    text_copy(command->desktop.name, sizeof command->desktop.name, e->desktop.name);
    command->desktop.channels = e->desktop.channels;
    command->desktop.has_alsa_order = e->desktop.has_alsa_order;
    command->desktop.has_usb_order = e->desktop.has_usb_order;
    command->changes_seen = e->changes_seen;
}

/* Lists the daemon's clients on the end's server. Only a group's total depends on them. */
static void fill_own_clients(const struct model *m, const struct end *e,
                             struct worker_command *command)
{
    bool has_group = false;
    for (size_t i = 0; i < e->member_count; i++)
        has_group |= bridge_has_total(e->members[i]);
    size_t count = 0;
    for (size_t i = 0; i < m->end_count && has_group && count < COUNT(command->own_clients); i++)
        if (m->ends[i]->member_count &&
            end_configs_share_server(&m->ends[i]->spec.config, &e->spec.config))
            command->own_clients[count++] = text_hash(m->ends[i]->spec.config.client_name);
}

void worker_command_for(const struct model *m, const struct end *e, struct worker_command *command)
{
    struct saved_clock stored = saved_drift_of(&m->state, e);
    memset(command, 0, offsetof(struct worker_command, links));
    command->retries = e->retries;
    command->growth_resets = e->growth_resets;
    command->is_suspended = e->suspend_reason != SUSPEND_NONE;
    command->clock_id = e->clock_id;
    command->stored_rate_hz = stored.rate_hz;
    command->stored_drift = stored.drift;
    command->period_hint_s = e->period_hint_s;
    command->rate_hint_hz = e->rate_hint_hz;
    command->volume.moves = e->volume.moves;
    command->volume.db = e->volume.db;
    command->volume.is_muted = e->volume.is_muted;
    command->awaits_period = end_is_card(e) && e->period_hint_s == 0;
    if (!end_is_card(e)) {
        fill_ports(e, command);
        fill_own_clients(m, e, command);
        feedback_devices(m, e, command->feedback_devices);
    }
    for (size_t i = 0; i < e->member_count; i++) {
        const struct bridge *b = e->members[i];
        command->awaits_period &= !end_is_card(b->sides[other_side(e->spec.side)].end);
        command->always_dithers |= b->config.end[e->spec.side].always_dithers;
        if (b->link_id) {
            struct link_command *link = &command->links[command->link_count++];
            memset(link, 0, sizeof *link);
            fill_link(m, b, e->spec.side, link);
        }
    }
}
