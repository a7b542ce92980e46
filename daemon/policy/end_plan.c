#include "policy/end_plan.h"

#include <string.h>

#include "policy/bridge_plan.h"
#include "policy/bridge_status.h"

static unsigned larger(unsigned a, unsigned b)
{
    return a > b ? a : b;
}

/* Adds one member's wishes for a card. Members never disagree, so each key is either 0 or the value
 * that the others have. */
static void merge_member(struct end_spec *spec, const struct bridge *b)
{
    const struct end_config *own = &b->config.end[spec->side];
    enum channel_rule rule = b->config.channel_rule;
    unsigned highest = highest_channel(own, bridge_channels_beside(b, spec->side));
    spec->config.rate_hz = larger(spec->config.rate_hz, own->rate_hz);
    spec->config.period_frames = larger(spec->config.period_frames, own->period_frames);
    spec->config.periods = larger(spec->config.periods, own->periods);
    spec->config.ignores_volume &= own->ignores_volume;
    spec->config.format = own->format ? own->format : spec->config.format;
    spec->channels_wanted = larger(spec->channels_wanted, highest);
    if (rule == CHANNELS_EXACT || rule == CHANNELS_WISHED)
        spec->channels_needed = larger(spec->channels_needed, highest);
}

struct end_spec end_spec_for(const struct end *e, enum side side)
{
    const struct bridge_config *first = &e->members[0]->config;
    const struct end_config *own = &first->end[side];
    struct end_spec spec = {
        .side = side,
        .config = {.kind = own->kind, .scheme = own->scheme, .server_kind = own->server_kind},
        .is_of_card = first->is_of_card,
    };
    text_copy(spec.config.address, sizeof spec.config.address, own->address);
    text_copy(spec.config.client_name, sizeof spec.config.client_name, own->client_name);
    if (own->kind != END_ALSA)
        return spec;

    spec.config.ignores_volume = own->ignores_volume;
    spec.channels_needed = spec.channels_wanted = 1;
    spec.demand = e->member_count > 1                     ? DEMAND_NONE
                  : first->channel_rule == CHANNELS_EXACT ? DEMAND_EXACT
                                                          : DEMAND_CARD_MAX;
    for (size_t i = 0; i < e->member_count; i++)
        if (e->members[i]->life != BRIDGE_BLOCKED)
            merge_member(&spec, e->members[i]);
    return spec;
}

/* Returns the channels that a card with these abilities is opened with, at the least. */
static unsigned channels_opened(const struct end_spec *spec, const struct device_caps *caps)
{
    return larger((unsigned)min_size(spec->channels_needed, spec->demand == DEMAND_EXACT
                                                                ? MAX_CHANNELS
                                                                : caps->channels_at_any_rate),
                  (unsigned)min_size(spec->channels_wanted, caps->channels));
}

static bool keys_are_equal(const struct end_config *a, const struct end_config *b)
{
    return a->rate_hz == b->rate_hz && a->period_frames == b->period_frames &&
           a->periods == b->periods && a->format == b->format;
}

/* Tells whether a card that was opened with `old`, and is running with `actual`, suits a key. */
static bool key_is_met(unsigned wanted, unsigned old, unsigned actual)
{
    return !wanted || wanted == old || wanted == actual;
}

bool end_must_restart(const struct end *e, const struct end_spec *next)
{
    const struct end_spec *old = &e->spec;
    const struct end_status *status = &e->status;
    if (!end_is_card(e))
        return old->config.server_kind != next->config.server_kind;
    if (old->config.ignores_volume != next->config.ignores_volume &&
        (status->volume.moves || old->config.ignores_volume))
        return true;

    /* snd-aloop is opened again for each player, with all that the worker was started with. */
    const struct device_caps unlimited = {.channels = MAX_CHANNELS,
                                          .channels_at_any_rate = MAX_CHANNELS};
    bool knows_card = end_is_open(e) && !status->caps.follows_player;
    unsigned had = channels_opened(old, knows_card ? &status->caps : &unlimited);
    unsigned needs = channels_opened(next, knows_card ? &status->caps : &unlimited);
    if (!end_has_playing_member(e))
        return !keys_are_equal(&old->config, &next->config) ||
               !end_configs_share_address(&old->config, &next->config) || had != needs ||
               (!end_is_open(e) &&
                (old->demand != next->demand || old->channels_needed != next->channels_needed));
    return needs > larger(had, status->open_channels) ||
           !key_is_met(next->config.rate_hz, old->config.rate_hz, status->rate_hz) ||
           !key_is_met(next->config.period_frames, old->config.period_frames,
                       status->period_frames) ||
           !key_is_met(next->config.periods, old->config.periods, 0) ||
           !key_is_met(next->config.format, old->config.format, status->format);
}

/* A new period reopens the card. So the old one is kept for as long as some member plays on with a
 * server whose period is unchanged. */
void end_plan_period(struct end *e)
{
    double shortest_s = 0;
    bool would_disturb = false;
    for (size_t i = 0; i < e->member_count; i++) {
        struct bridge_side *peer = &e->members[i]->sides[other_side(e->spec.side)];
        double period_s = peer->end->status.nominal_period_s;
        if (period_s == 0) /* the server is away, and will probably come back as it was */
            period_s = peer->server_period_s;
        would_disturb |= bridge_is_playing(e->members[i]) && period_s == peer->server_period_s;
        peer->server_period_s = period_s;
        if (period_s > 0 && (shortest_s == 0 || period_s < shortest_s))
            shortest_s = period_s;
    }
    if (!would_disturb)
        e->period_hint_s = shortest_s;
}

/* The member that has sound chooses. While none has, a source that still runs at the present rate
 * keeps it. */
void end_plan_rate(struct end *e)
{
    unsigned rate_hz = 0, sounding = 0;
    bool is_followed = false;
    for (size_t i = 0; i < e->member_count; i++)
        sounding += bridge_has_sound(e->members[i]);
    for (size_t i = 0; i < e->member_count && e->spec.side == TO && !e->spec.config.rate_hz; i++) {
        const struct bridge *b = e->members[i];
        const struct end *source = b->sides[FROM].end;
        is_followed |= b->config.end[TO].follows_source;
        bool may_choose = b->config.end[TO].follows_source && end_is_running(source) &&
                          sounding == bridge_has_sound(b);
        if (may_choose && (!rate_hz || source->status.rate_hz == e->rate_hint_hz))
            rate_hz = source->status.rate_hz;
    }
    if (rate_hz || (!is_followed && !sounding))
        e->rate_hint_hz = rate_hz;
}

/* The device of a sole bridge has the bridge's name, and a shared one has the client's. To replace
 * the device would throw its players off. So it keeps its name while any member stays, and does not
 * shrink while any plays. Its channel order is corrected once, when the card is first opened. */
static void plan_desktop(struct end *e, unsigned port_count)
{
    bool is_wanted = false, has_old_member = false;
    for (size_t i = 0; i < e->member_count; i++) {
        is_wanted |= !e->members[i]->config.end[e->spec.side].port_count;
        has_old_member |= !e->members[i]->sides[e->spec.side].is_new;
    }
    const struct bridge_config *first = &e->members[0]->config;
    if (!has_old_member) {
        text_copy(e->desktop.name, sizeof e->desktop.name,
                  e->member_count > 1 ? e->spec.config.client_name : first->name);
        e->desktop.has_alsa_order = first->end[other_side(e->spec.side)].kind == END_ALSA;
    }
    const struct device_caps *card = &e->members[0]->sides[other_side(e->spec.side)].caps;
    bool may_change = !e->desktop_knows_card || !end_has_playing_member(e);
    if (!has_old_member || (card->channels && may_change)) {
        e->desktop.has_usb_order = card->has_usb_order && port_count >= 6;
        e->desktop_knows_card = card->channels;
    }
    if (!is_wanted)
        e->desktop.channels = 0;
    else if (port_count != e->port_count || !e->desktop.channels)
        e->desktop.channels =
            end_has_playing_member(e) ? larger(e->desktop.channels, port_count) : port_count;
}

/* A port gets a new generation, and so loses its connections, when all the bridges that used it
 * have left or have got another card. */
void end_plan_ports(struct end *e)
{
    bool is_used[MAX_CHANNELS] = {false}, is_kept[MAX_CHANNELS] = {false};
    unsigned port_count = 0;
    for (size_t i = 0; i < e->member_count; i++) {
        const struct bridge *b = e->members[i];
        for (unsigned c = 0; c < b->channels; c++) {
            unsigned port = end_config_channel(&b->config.end[e->spec.side], c);
            is_used[port] = true;
            is_kept[port] |= !b->sides[e->spec.side].is_new;
            port_count = larger(port_count, port + 1);
        }
    }
    for (unsigned port = 0; port < MAX_CHANNELS; port++) {
        e->port_generations[port] += e->port_is_used[port] && !is_kept[port];
        e->port_is_used[port] = is_used[port];
    }
    plan_desktop(e, port_count);
    e->port_count = port_count;
}

bool ends_collide(const struct end *a, const struct end *b)
{
    return a != b && end_configs_share_server(&a->spec.config, &b->spec.config) &&
           strcmp(a->spec.config.client_name, b->spec.config.client_name) == 0;
}
