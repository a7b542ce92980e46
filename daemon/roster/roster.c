#include "roster/roster.h"

#include <stdarg.h>
#include <string.h>

#include "config/card_rules.h"

struct making {
    struct roster *roster;
    const struct config *config;
    const struct census *census;
    const struct overrides *overrides;
};

static void enter(const struct making *m, const char *key, enum bridge_source source,
                  const struct bridge_config *config)
{
    const struct override *override = overrides_find(m->overrides, key);
    if ((override && override->is_removed) || m->roster->count == MAX_BRIDGES)
        return;
    struct roster_entry *entry = &m->roster->entries[m->roster->count++];
    *entry = (struct roster_entry){.source = source, .base = *config, .config = *config};
    text_copy(entry->key, sizeof entry->key, key);
    if (override && override->is_set)
        bridge_config_copy_live(&entry->config, &override->set);
    for (enum side side = FROM; side < SIDES; side++)
        entry->devices[side] = census_find(m->census, &config->end[side], side);
}

static void PRINTF_LIKE(5) omit(const struct making *m, const struct present_card *p,
                                const char *bridge, bool is_amiss, const char *format, ...)
{
    struct roster *r = m->roster;
    if (r->omission_count == COUNT(r->omissions))
        return;
    struct omission *o = &r->omissions[r->omission_count++];
    va_list arguments;
    *o = (struct omission){.is_amiss = is_amiss, .is_passing = p->claim == CLAIM_TOO_NEW};
    text_copy(o->card, sizeof o->card, p->card.id);
    text_copy(o->bridge, sizeof o->bridge, bridge);
    va_start(arguments, format);
    vsnprintf(o->reason, sizeof o->reason, format, arguments);
    va_end(arguments);
}

/* A bridge that was removed still keeps its card from [cards], which would make it live again. */
static const struct bridge_config *bridge_naming(const struct making *m, struct card_device wanted,
                                                 enum side side)
{
    size_t count = m->config->bridge_count;
    for (size_t i = 0; i < count + m->overrides->count; i++) {
        const struct bridge_config *bridge =
            i < count ? &m->config->bridges[i] : &m->overrides->items[i - count].added;
        struct card_device named = census_find(m->census, &bridge->end[side], side);
        if (named.card == wanted.card && named.device == wanted.device)
            return bridge;
    }
    return NULL;
}

static bool has_bridge(const struct roster *r, const char *name)
{
    for (size_t i = 0; i < r->count; i++)
        if (strcmp(r->entries[i].config.name, name) == 0)
            return true;
    return false;
}

static void consider_device(const struct making *m, const struct card_rule *rule,
                            struct card_device at, enum side side)
{
    const struct present_card *p = at.card;
    const struct bridge_config *named = bridge_naming(m, at, side);
    struct bridge_config config;
    char key[BRIDGE_KEY_BYTES];
    card_rule_bridge(rule, &p->card, at.device, side, &config);
    config.end[other_side(side)].server_kind = p->server_kind;
    snprintf(key, sizeof key, "%s %d of %s", side == FROM ? "capture" : "playback", at.device,
             p->identity);
    const struct override *override = overrides_find(m->overrides, key);
    if (named)
        omit(m, p, config.name, false, "the bridge \"%s\" names it%s", named->name,
             has_bridge(m->roster, named->name) ? "" : ", and is removed until the next reload");
    else if (override && override->is_removed)
        omit(m, p, config.name, false, "it is removed until the next reload");
    else if (p->servers_devices[side == FROM] >> at.device & 1)
        omit(m, p, config.name, false, "the server itself runs on it");
    else if (has_bridge(m->roster, config.name))
        omit(m, p, config.name, true, "another bridge has that name");
    else if (m->roster->count == MAX_BRIDGES)
        omit(m, p, config.name, true, "there are %d bridges already, which is the limit",
             MAX_BRIDGES);
    else
        enter(m, key, SOURCE_CARD, &config);
}

/* On other buses, the later devices are HDMI outputs, or other ways to the same converters. */
static void consider_card(const struct making *m, const struct present_card *p)
{
    static const char *const claims[] = {
        [CLAIM_TOO_NEW] = "it has only just been found",
        [CLAIM_AWAITS_PIPEWIRE] =
            "the server is PipeWire, which has yet to say whether it wants it",
        [CLAIM_PIPEWIRE_MANAGES] = "PipeWire manages it, so it is in PipeWire's graph already",
        [CLAIM_DESKTOP_USES] = ("the desktop is playing on it or recording from it; it will be "
                                "bridged once that ends"),
    };
    bool is_excepted;
    const struct card_rule *rule = card_rule_for(m->config, &p->card, &is_excepted);
    if (!rule || p->claim) {
        omit(m, p, "", false, "%s",
             rule          ? claims[p->claim]
             : is_excepted ? "it is named under except"
                           : "it is not named under match");
        return;
    }
    for (int device = 0; device < MAX_CARD_DEVICES; device++)
        for (enum side side = FROM; side < SIDES; side++)
            if (p->card.devices[side == FROM] >> device & 1 &&
                (p->card.is_usb || device == card_first_device(&p->card, side == FROM)))
                consider_device(m, rule, (struct card_device){p, device}, side);
}

void roster_make(struct roster *r, const struct config *config, const struct census *census,
                 const struct overrides *overrides)
{
    struct making m = {r, config, census, overrides};
    char key[BRIDGE_KEY_BYTES];
    r->count = r->omission_count = 0;
    for (size_t i = 0; i < config->bridge_count; i++) {
        snprintf(key, sizeof key, "bridge %s", config->bridges[i].name);
        enter(&m, key, SOURCE_FILE, &config->bridges[i]);
    }
    for (size_t i = 0; i < overrides->count; i++)
        if (overrides->items[i].is_added)
            enter(&m, overrides->items[i].key, SOURCE_ADDED, &overrides->items[i].added);
    for (size_t i = 0; i < census->count && config->rule_count; i++)
        consider_card(&m, &census->cards[i]);
}
