#include "policy/bridge_plan.h"

#include <math.h>
#include <string.h>

#include "config/settings.h"
#include "design/plan.h"

bool bridge_is(const struct bridge *b, const struct desired_bridge *desired)
{
    bool is_of_card = b->source == SOURCE_CARD || desired->source == SOURCE_CARD;
    return strcmp(b->config.name, desired->config.name) == 0 &&
           (!is_of_card || strcmp(b->key, desired->key) == 0);
}

/* Notes the card that a side stands for, or NULL. Returns whether it is another card than the last.
 * A card with no serial number counts as the same in any port. */
static bool take_card(struct bridge_side *side, const struct present_card *p)
{
    side->card = p ? p->card.number : -1;
    if (!p)
        return false;
    const char *model_id = p->card.serial[0] ? p->identity : p->card.model;
    bool is_another = side->model_id[0] && strcmp(side->model_id, model_id) != 0;
    text_copy(side->identity, sizeof side->identity, p->identity);
    text_copy(side->model_id, sizeof side->model_id, model_id);
    return is_another;
}

bool bridge_follow(struct bridge *b, const struct desired_bridge *desired)
{
    struct bridge_config base;
    if (!bridge_config_copy(&base, &desired->base))
        return false;
    struct bridge_config next = base;
    bridge_config_copy_live(&next, &desired->config);
    for (enum side side = FROM; side < SIDES; side++) {
        struct bridge_side *own = &b->sides[side];
        bool has_new_card = take_card(own, desired->devices[side].card);
        bool has_new_address = !end_configs_share_address(&next.end[side], &b->config.end[side]);
        if (has_new_address && own->card < 0)
            own->identity[0] = own->model_id[0] = '\0';
        if (has_new_card || has_new_address)
            own->caps = (struct device_caps){0};
        if (has_new_card) /* what was connected for the last card is not meant for this one */
            b->needs_new_link = b->sides[other_side(side)].is_new = true;
    }
    b->needs_new_link |= settings_differ(&b->config, &next, false);
    b->serial += settings_differ(&b->config, &next, true);
    bridge_config_free_ports(&b->base);
    b->base = base;
    b->config = next;
    b->source = desired->source;
    text_copy(b->key, sizeof b->key, desired->key);
    return true;
}

/* Returns how many of the bridge's channels the end at this side can serve, or MAX_CHANNELS if it
 * sets no limit. A server's ports show a mono card as it is, but beside another card mono stands
 * for both sides. Players on snd-aloop come and go under the same ports. */
static unsigned channels_served(const struct bridge *b, enum side side)
{
    const struct device_caps *caps = &b->sides[side].caps;
    enum channel_rule rule = b->config.channel_rule;
    if (!caps->channels || rule == CHANNELS_EXACT || (caps->follows_player && rule != CHANNELS_ALL))
        return MAX_CHANNELS;
    unsigned channels = rule == CHANNELS_WISHED ? caps->channels_at_any_rate : caps->channels;
    return channels == 1 && b->config.end[other_side(side)].kind == END_ALSA ? 2 : channels;
}

unsigned bridge_channels_beside(const struct bridge *b, enum side side)
{
    unsigned wanted = b->config.channel_rule == CHANNELS_ALL ? MAX_CHANNELS : b->config.channels;
    return (unsigned)min_size(wanted, channels_served(b, other_side(side)));
}

unsigned highest_channel(const struct end_config *end, unsigned channels)
{
    unsigned highest = 0;
    for (unsigned c = 0; c < channels; c++)
        if (end_config_channel(end, c) >= highest)
            highest = end_config_channel(end, c) + 1;
    return highest;
}

static bool lacks_rate(const struct device_caps *caps, unsigned rate_hz)
{
    for (size_t i = 0; i < MAX_RATES; i++)
        if (caps->rates_hz[i] == rate_hz)
            return false;
    return rate_hz && caps->rates_hz[0];
}

/* Checks the bridge against its card, if that is shared. The worker must open the card for the
 * other members, so it cannot refuse for this one. For a sole member the worker does the checking.
 */
static bool shared_card_suits(const struct bridge *b, enum side side, struct message *why)
{
    const struct end *e = b->sides[side].end;
    const struct end_config *own = &b->config.end[side];
    const struct device_caps *caps = &b->sides[side].caps;
    if (e->member_count < 2 || !caps->channels || caps->follows_player)
        return true;
    bool any_rate_suits_one = false, any_format_suits_one = false, rate_is_fixed = false;
    for (size_t i = 0; i < e->member_count; i++) {
        const struct end_config *member = &e->members[i]->config.end[side];
        any_rate_suits_one |= !member->rate_hz;
        any_format_suits_one |= !member->format;
        rate_is_fixed |= member->rate_hz != 0;
    }
    if (any_rate_suits_one && lacks_rate(caps, own->rate_hz))
        return message_set_end(why, own, "cannot run at %u Hz; leave out %s_rate", own->rate_hz,
                               side_name(side));
    if (any_format_suits_one && own->format && !(caps->formats >> own->format & 1))
        return message_set_end(why, own, "lacks the format %s; leave out %s_format",
                               sample_format_name(own->format), side_name(side));
    unsigned has = rate_is_fixed ? caps->channels : caps->channels_at_any_rate;
    unsigned needed = highest_channel(own, b->channels);
    if (needed > has && b->config.channel_rule == CHANNELS_EXACT)
        return message_set_end(why, own,
                               "has no channel %u; it has %u: set channels or %s_channels", needed,
                               has, side_name(side));
    return true;
}

void bridge_plan(struct bridge *b)
{
    b->channels = (unsigned)min_size(bridge_channels_beside(b, FROM), channels_served(b, FROM));
    for (enum side side = FROM; side < SIDES; side++)
        if (b->config.channel_rule == CHANNELS_ALL && b->config.end[side].kind == END_ALSA &&
            !b->sides[side].caps.channels)
            b->channels = 0;
    b->blocked = b->conflict;
    if (b->conflict.text[0] || !shared_card_suits(b, FROM, &b->blocked) ||
        !shared_card_suits(b, TO, &b->blocked))
        b->life = BRIDGE_BLOCKED;
    else
        b->life = b->channels ? BRIDGE_LINKED : BRIDGE_AWAITS_CHANNELS;
}

/* Returns the least latency with the filter of `config`, or 0 if that cannot be told yet. */
static double min_latency_s(const struct bridge *b, const struct bridge_config *config)
{
    const struct end *from = b->sides[FROM].end, *to = b->sides[TO].end;
    struct vernier_design design = bridge_config_design(config);
    struct plan plan;
    if (!end_is_open(from) || !end_is_open(to) ||
        plan_make(&plan, &design, from->status.rate_hz, to->status.rate_hz))
        return 0;
    return latency_min_s(to->status.period_frames / plan.rate_out,
                         plan.reach_frames / plan.rate_in);
}

bool explain_latency(struct message *m, double wanted_s, double min_s)
{
    return message_set(
        m,
        "a latency of %g ms cannot be met with these periods and this filter; the least is %g ms",
        1e3 * wanted_s, 1e3 * min_s);
}

/* Returns the least total with these settings, rounded up to 0.1 ms; or 0 if that cannot be told
 * yet. */
static double min_total_s(const struct bridge *b, const struct bridge_config *config)
{
    double total_s = min_latency_s(b, config);
    for (enum side side = FROM; side < SIDES && total_s > 0; side++)
        if (b->sides[side].counts)
            total_s += b->sides[side].link.device_latency_s + config->end[side].extra_latency_s;
    return ceil(total_s * 1e4 - 1e-3) / 1e4;
}

bool explain_total(struct message *m, const struct bridge *b, const struct bridge_config *config,
                   double total_s)
{
    return message_set(m,
                       "a total_latency of %g ms cannot be met by the bridge \"%s\" with its card, "
                       "periods and filter; the least is %g ms",
                       1e3 * total_s, config->name, 1e3 * min_total_s(b, config));
}

/* A total that is unmet already does not stop other changes, unless they make that worse. */
bool bridge_can_take_total(const struct bridge *b, const struct bridge_config *next, double total_s,
                           struct message *error)
{
    double min_s = min_total_s(b, next);
    bool is_no_worse =
        b->total_is_fixed && total_s == b->total_s && min_s <= min_total_s(b, &b->config);
    return total_s == 0 || total_s > min_s - 1e-9 || is_no_worse ||
           settings_differ(&b->config, next, false) || explain_total(error, b, next, total_s);
}

bool group_can_take(const struct model *m, const struct bridge *b, const struct bridge_config *next,
                    struct message *error)
{
    double total_s = next->total_latency_s;
    for (size_t i = 0; i < m->bridge_count && next->group[0]; i++) {
        const struct bridge *other = m->bridges[i];
        if (other == b || strcmp(other->config.group, next->group) != 0)
            continue;
        if (!settings_check_total(next, &other->config, error) ||
            !bridge_can_take_total(other, &other->config, next->total_latency_s, error))
            return false;
        total_s = fmax(total_s, other->config.total_latency_s);
    }
    return bridge_can_take_total(b, next, total_s, error);
}

/* In a group the latency is only a floor, and with new ends the periods are not known yet. A
 * latency that is unmet already does not stop other changes, unless they make that worse. */
bool bridge_can_take(const struct bridge *b, const struct bridge_config *next,
                     struct message *error)
{
    double min_s = min_latency_s(b, next);
    if (next->latency_s == 0 || next->group[0] || next->latency_s > min_s - 1e-9 ||
        settings_differ(&b->config, next, false))
        return true;
    bool is_no_worse = next->latency_s == b->config.latency_s && !b->config.group[0] &&
                       min_s <= min_latency_s(b, &b->config);
    return is_no_worse || explain_latency(error, next->latency_s, min_s);
}
