#include "policy/groups.h"

#include <math.h>
#include <string.h>

#include "config/card_rules.h"

/* Totals are rounded up to this. */
#define TOTAL_STEP_S 0.5e-3

/* A lower need is believed only once it has held for this long. Just after a server has started,
 * for one, the ports are not yet connected, and so have no latency. */
#define LOWER_NEED_HOLDS_S 2

/* A card's delay comes out a little different each time that it is opened. A need that is lower by
 * less than this is ignored, so that a replug does not move the group. */
#define DEVICE_NOISE_S 2e-3

/* Tells whether the group leads out of the server at this side of the bridge, or into it: that is,
 * whether another member, or a [cards] section, joins that server to something else. */
static bool server_is_common(const struct model *m, const struct bridge *b, enum side side)
{
    const struct end_config *end = &b->config.end[side];
    bool is_common = false;
    for (size_t i = 0; i < m->bridge_count && b->config.group[0]; i++) {
        const struct bridge_config *other = &m->bridges[i]->config;
        is_common |= m->bridges[i] != b && strcmp(other->group, b->config.group) == 0 &&
                     end_configs_share_server(&other->end[side], end) &&
                     !end_configs_share_server(&other->end[other_side(side)], end);
    }
    for (size_t i = 0; i < m->config->rule_count && b->config.group[0]; i++) {
        const struct bridge_config *rule = &m->config->rules[i].defaults;
        is_common |= strcmp(rule->group, b->config.group) == 0 &&
                     end_configs_share_server(&rule->end[TO], end);
    }
    return is_common;
}

/* Decides whose external latency is part of the total. A total runs from converter to converter, or
 * between a converter and the ports of the server that the members have in common. */
static void choose_counts(const struct model *m, struct bridge *b)
{
    const struct end_config *from = &b->config.end[FROM], *to = &b->config.end[TO];
    bool *counts_from = &b->sides[FROM].counts, *counts_to = &b->sides[TO].counts;
    if (from->kind == END_ALSA || to->kind == END_ALSA) {
        *counts_from = from->kind == END_ALSA;
        *counts_to = to->kind == END_ALSA;
        return;
    }
    bool from_is_common = server_is_common(m, b, FROM), to_is_common = server_is_common(m, b, TO);
    if (from_is_common != to_is_common || !end_configs_share_server(from, to)) {
        *counts_from = !from_is_common;
        *counts_to = !to_is_common || from_is_common;
    } else { /* It stands for the server's own card, and only its ports tell in which direction. */
        *counts_from =
            b->sides[FROM].link.has_hardware && !(b->sides[TO].link.has_hardware && to->port_count);
        *counts_to = !*counts_from;
    }
}

static uint32_t ends_hash(const struct bridge_config *config)
{
    return config->is_of_card
               ? 0
               : 31 * text_hash(config->end[FROM].address) + text_hash(config->end[TO].address);
}

/* Returns the saved need under this key, if it is for this group and these ends; otherwise NULL. */
static const struct saved_need *saved_need_of(const struct model *m, const char *key,
                                              const struct bridge_config *config)
{
    const union state_value *value = state_get(&m->state, TABLE_NEEDS, key);
    bool is_valid = value && strcmp(value->need.group, config->group) == 0 &&
                    value->need.ends_hash == ends_hash(config);
    return is_valid ? &value->need : NULL;
}

/* Returns false unless both workers have reported on the bridge's present link. */
static bool measure_need(const struct bridge *b, struct saved_need *need)
{
    const struct link_status *sink = &b->sides[TO].link;
    if (!bridge_ends_run(b) || !b->sides[FROM].link.id || sink->base_s == 0)
        return false;
    *need = (struct saved_need){.ends_hash = ends_hash(&b->config),
                                .is_of_card = b->source == SOURCE_CARD,
                                .link_s = sink->base_s};
    text_copy(need->group, sizeof need->group, b->config.group);
    text_copy(need->bridge, sizeof need->bridge, b->config.name);
    for (enum side side = FROM; side < SIDES; side++) {
        const struct bridge_side *own = &b->sides[side];
        need->counts[side] = own->counts;
        if (own->counts)
            need->device_s +=
                fmax(own->link.device_latency_s - own->end->status.buffer_growth_s, 0);
    }
    return true;
}

/* Saves a higher need at once, and a lower one when it has held. Returns a deadline. */
static double learn_need(struct model *m, struct bridge *b, double now_s)
{
    struct saved_need need;
    const struct saved_need *saved = saved_need_of(m, b->key, &b->config);
    double lower_since_s = fmin(b->need_lower_since_s, now_s);
    b->need_lower_since_s = INFINITY;
    if (!measure_need(b, &need))
        return INFINITY;
    if (saved && saved->counts[FROM] == need.counts[FROM] && saved->counts[TO] == need.counts[TO]) {
        double link_rise_s = need.link_s - saved->link_s,
               device_rise_s = need.device_s - saved->device_s;
        bool is_higher = link_rise_s > SAME_TOTAL_S / 10 || device_rise_s > SAME_TOTAL_S / 10;
        bool is_lower = link_rise_s < -SAME_TOTAL_S || device_rise_s < -DEVICE_NOISE_S;
        if (is_lower && now_s < lower_since_s + LOWER_NEED_HOLDS_S)
            b->need_lower_since_s = lower_since_s;
        if (!is_higher && (!is_lower || isfinite(b->need_lower_since_s)))
            return b->need_lower_since_s + LOWER_NEED_HOLDS_S;
    }
    state_put(&m->state, TABLE_NEEDS, b->key, (union state_value){.need = need});
    return b->need_lower_since_s + LOWER_NEED_HOLDS_S;
}

/* The search for a group's largest need. */
struct largest_need {
    double need_s;
    const char *bridge; /* whose it is */
    bool is_incomplete; /* some member's need is not known */
};

/* Counts one member. `saved` is NULL if its need is not known. */
static void count_member(struct largest_need *largest, const struct saved_need *saved,
                         const struct bridge_config *config, struct growth growth)
{
    largest->is_incomplete |= !saved;
    if (!saved)
        return;
    double need_s =
        fmax(saved->link_s + growth.link_s, config->latency_s) + saved->device_s + growth.buffer_s;
    for (enum side side = FROM; side < SIDES; side++)
        need_s += saved->counts[side] ? config->end[side].extra_latency_s : 0;
    if (need_s > largest->need_s) {
        largest->need_s = need_s;
        largest->bridge = saved->bridge;
    }
}

static bool has_bridge(const struct model *m, const char *key)
{
    for (size_t i = 0; i < m->bridge_count; i++)
        if (strcmp(m->bridges[i]->key, key) == 0)
            return true;
    return false;
}

/* Returns the settings of a [cards] section that would put this card's bridge into the group, or
 * NULL. Whether an absent card matches a section cannot be told, so any section of the group does.
 */
static const struct bridge_config *rule_for_member(const struct model *m, const char *key,
                                                   const char *group)
{
    for (size_t i = 0; i < m->cards.count; i++) {
        const struct present_card *p = &m->cards.cards[i];
        const char *identity = strstr(key, p->identity);
        if (identity && !identity[strlen(p->identity)]) {
            const struct card_rule *rule = card_rule_for(m->config, &p->card, &(bool){false});
            return rule && strcmp(rule->defaults.group, group) == 0 ? &rule->defaults : NULL;
        }
    }
    for (size_t i = 0; i < m->config->rule_count; i++)
        if (strcmp(m->config->rules[i].defaults.group, group) == 0)
            return &m->config->rules[i].defaults;
    return NULL;
}

/* The members are the bridges that exist, those of the file that were removed until the next
 * reload, and the cards that [cards] has had in the group. */
static struct largest_need largest_need(const struct model *m, const char *group)
{
    struct largest_need largest = {.bridge = ""};
    for (size_t i = 0; i < m->bridge_count; i++) {
        const struct bridge *b = m->bridges[i];
        if (strcmp(b->config.group, group) == 0)
            count_member(&largest, saved_need_of(m, b->key, &b->config), &b->config, b->growth);
    }
    for (size_t i = 0; i < m->config->bridge_count; i++) {
        const struct bridge_config *config = &m->config->bridges[i];
        char key[BRIDGE_KEY_BYTES];
        if (strcmp(config->group, group) == 0 && !has_bridge(m, desired_file_key(config, key)))
            count_member(&largest, saved_need_of(m, key, config), config, (struct growth){0});
    }
    for (size_t i = 0; m->config->rule_count && i < m->state.count; i++) {
        const struct record *record = &m->state.records[i];
        const struct saved_need *need = &record->value.need;
        if (record->table != TABLE_NEEDS || record->is_removed || !need->is_of_card ||
            strcmp(need->group, group) != 0 || has_bridge(m, record->key))
            continue;
        const struct bridge_config *rule = rule_for_member(m, record->key, group);
        if (rule)
            count_member(&largest, need, rule, (struct growth){0});
    }
    return largest;
}

/* A total that version 0.3.0 saved may have grown from a fault. So it only stands in for members
 * whose needs are not known, and is dropped once all are. */
static double choose_total_s(struct model *m, const char *group)
{
    struct largest_need largest = largest_need(m, group);
    const union state_value *old = state_get(&m->state, TABLE_OLD_TOTALS, group);
    if (old && largest.is_incomplete)
        largest.need_s = fmax(largest.need_s, old->old_total_s);
    else if (old)
        state_remove(&m->state, TABLE_OLD_TOTALS, group);
    return ceil(fmax(largest.need_s - SAME_TOTAL_S / 10, 0) / TOTAL_STEP_S) * TOTAL_STEP_S;
}

/* Returns the total_latency of the bridge, or of anything in its group; or 0 if there is none. A
 * member that is removed or unplugged still counts. */
static double fixed_total_s(const struct model *m, const struct bridge *b)
{
    const char *group = b->config.group;
    double total_s = b->config.total_latency_s;
    for (size_t i = 0; i < m->bridge_count && *group && total_s == 0; i++)
        if (strcmp(m->bridges[i]->config.group, group) == 0)
            total_s = m->bridges[i]->config.total_latency_s;
    for (size_t i = 0; i < m->config->bridge_count && *group && total_s == 0; i++) {
        const struct bridge_config *config = &m->config->bridges[i];
        char key[BRIDGE_KEY_BYTES];
        if (strcmp(config->group, group) == 0 && !has_bridge(m, desired_file_key(config, key)))
            total_s = config->total_latency_s;
    }
    for (size_t i = 0;
         i < m->config->rule_count && *group && total_s == 0 && b->source != SOURCE_CARD; i++)
        if (strcmp(m->config->rules[i].defaults.group, group) == 0)
            total_s = m->config->rules[i].defaults.total_latency_s;
    return total_s;
}

double groups_update(struct model *m, double now_s)
{
    double deadline_s = INFINITY;
    for (size_t i = 0; i < m->bridge_count; i++) {
        choose_counts(m, m->bridges[i]);
        if (m->bridges[i]->config.group[0])
            deadline_s = fmin(deadline_s, learn_need(m, m->bridges[i], now_s));
    }
    for (size_t i = 0; i < m->bridge_count; i++) {
        struct bridge *b = m->bridges[i];
        size_t first = 0;
        while (strcmp(m->bridges[first]->config.group, b->config.group) != 0)
            first++;
        double fixed_s = fixed_total_s(m, b);
        b->serial += b->total_is_fixed != (fixed_s > 0);
        b->total_is_fixed = fixed_s > 0;
        if (b->total_is_fixed)
            b->total_s = fixed_s;
        else if (first < i && b->config.group[0])
            b->total_s = m->bridges[first]->total_s;
        else
            b->total_s = b->config.group[0] ? choose_total_s(m, b->config.group) : 0;
    }
    return deadline_s;
}

const char *group_neediest(const struct model *m, const struct bridge *b)
{
    return b->total_is_fixed ? "" : largest_need(m, b->config.group).bridge;
}

bool group_is_met(const struct bridge *b)
{
    return fabs(b->sides[TO].link.total_s - b->total_s) <= SAME_TOTAL_S;
}

size_t groups_forget(struct model *m, const char *bridge)
{
    size_t count = 0;
    for (size_t i = m->state.count; i-- > 0;) {
        const struct record *record = &m->state.records[i];
        if (record->table == TABLE_NEEDS && !record->is_removed &&
            strcmp(record->value.need.bridge, bridge) == 0 && !has_bridge(m, record->key)) {
            state_remove(&m->state, TABLE_NEEDS, record->key);
            count++;
        }
    }
    return count;
}
