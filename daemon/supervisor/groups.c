#include "supervisor/groups.h"

#include <stdlib.h>
#include <string.h>

#include "common/log.h"
#include "config/settings.h"

/* The running members of one group, and the [cards] sections that may bring more. */
struct company {
    struct bridge *bridges[MAX_BRIDGES];
    const struct bridge_config *rules[MAX_CARD_RULES];
    size_t count, rule_count;
};

/* Of all that bears on the delay. A card's bridge has only what its [cards] section gives it. */
static uint32_t settings_hash(const struct bridge_config *config, bool only_live)
{
    uint32_t hash = 0;
    struct bridge_config plain = *config;
    plain.gain_db = 0;
    plain.mute = false;
    for (const struct setting *s = settings; s->key; s++) {
        char *text = only_live && !(s->flags & SETTING_LIVE) ? NULL : setting_text(s, &plain);
        hash = 31 * hash + (text ? text_hash(text) : 0);
        free(text);
    }
    return hash;
}

static struct group_member member_of(const struct bridge *b)
{
    const struct link_report *link = &b->memory->link;
    double periods_s[] = {link->latency.source_period_s, link->latency.sink_period_s};
    return (struct group_member){
        {text_hash(b->key), settings_hash(&b->current, b->current.is_of_card),
         numbers_hash(periods_s, COUNT(periods_s))},
        b->child[TO].news.health == ENDPOINT_RUNNING && bridge_has_applied(b, b->serial),
        b->is_rebuilding ? 0 : link->needed_total_s,
    };
}

/* A total is of no worth once the settings that it was chosen for are gone. */
static struct group recall(const struct store *store, const char *name, const struct company *c,
                           const struct group_member *members)
{
    json_int_t total_us, member, settings_were, periods;
    if (json_unpack(store_get(store, TABLE_GROUPS, name), "{s:I, s:I, s:I, s:I}", "total_us",
                    &total_us, "member", &member, "settings", &settings_were, "periods", &periods))
        return (struct group){0};
    bool stands = false;
    for (size_t i = 0; i < c->count; i++)
        stands |= members[i].is.settings == settings_were;
    for (size_t i = 0; i < c->rule_count; i++)
        stands |= settings_hash(c->rules[i], true) == settings_were;
    return (struct group){stands ? 1e-6 * (double)total_us : 0,
                          {(uint32_t)member, (uint32_t)settings_were, (uint32_t)periods}};
}

static void choose_total(struct store *store, const struct company *c)
{
    const char *name = c->bridges[0]->current.group;
    struct group_member members[MAX_BRIDGES];
    struct group group = {0};
    for (size_t i = 0; i < c->count; i++) {
        members[i] = member_of(c->bridges[i]);
        if (c->bridges[i]->group.total_s > 0)
            group = c->bridges[i]->group;
    }
    if (group.total_s == 0)
        group = recall(store, name, c, members);
    double before_s = group.total_s;
    const struct group_member *cause = group_follow(&group, members, c->count);
    if (cause)
        store_put(
            store, TABLE_GROUPS, name,
            json_pack("{s:I, s:I, s:I, s:I}", "total_us", (json_int_t)llround(1e6 * group.total_s),
                      "member", (json_int_t)cause->is.member, "settings",
                      (json_int_t)cause->is.settings, "periods", (json_int_t)cause->is.periods));
    if (cause && fabs(group.total_s - before_s) > SAME_TOTAL_S)
        log_line(LOG_LEVEL_INFO, "group %s: total latency %.1f ms, for bridge %s", name,
                 1e3 * group.total_s, c->bridges[cause - members]->current.name);
    for (size_t i = 0; i < c->count; i++)
        c->bridges[i]->group = group;
}

/* Whether the group leads out of this end's server, or into it. */
static bool is_shared(const struct company *c, const struct bridge *b, enum side side)
{
    const struct end_config *end = &b->current.end[side];
    bool shared = false;
    for (size_t i = 0; i < c->count; i++) {
        const struct end_config *ends = c->bridges[i]->current.end;
        shared |= c->bridges[i] != b && end_configs_share_server(&ends[side], end) &&
                  !end_configs_share_server(&ends[other_side(side)], end);
    }
    for (size_t i = 0; i < c->rule_count; i++)
        shared |= end_configs_share_server(&c->rules[i]->end[TO], end);
    return shared;
}

/* A total runs from converter to converter; or else between a converter and the ports of the server
 * that the members have in common. */
static void choose_counts(const struct company *c, struct bridge *b)
{
    const struct end_config *from = &b->current.end[FROM], *to = &b->current.end[TO];
    bool shares_from = is_shared(c, b, FROM), shares_to = is_shared(c, b, TO);
    if (from->kind == END_ALSA || to->kind == END_ALSA) {
        b->counts[FROM] = from->kind == END_ALSA;
        b->counts[TO] = to->kind == END_ALSA;
    } else if (shares_from != shares_to || !end_configs_share_server(from, to)) {
        b->counts[FROM] = !shares_from;
        b->counts[TO] = !shares_to || shares_from;
    } else { /* the server's own card, and no other member tells in which direction */
        b->counts[FROM] = b->memory->worker[FROM].endpoint.has_hardware &&
                          !(b->memory->worker[TO].endpoint.has_hardware && to->port_count);
        b->counts[TO] = !b->counts[FROM];
    }
}

void groups_tend(struct store *store, const struct config *config, struct bridge *const *bridges,
                 size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const char *name = bridges[i]->current.group;
        struct company c = {0};
        for (size_t k = 0; *name && k < count; k++)
            if (strcmp(bridges[k]->current.group, name) == 0)
                c.bridges[c.count++] = bridges[k];
        for (size_t k = 0; *name && config && k < config->rule_count; k++)
            if (strcmp(config->rules[k].defaults.group, name) == 0)
                c.rules[c.rule_count++] = &config->rules[k].defaults;
        choose_counts(&c, bridges[i]);
        if (c.count && c.bridges[0] == bridges[i])
            choose_total(store, &c);
    }
}
