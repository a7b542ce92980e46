#include "policy/desired.h"

#include <stdarg.h>
#include <string.h>

#include "config/card_rules.h"

struct builder {
    struct desired *desired;
    const struct config *config;
    const struct card_table *card_table;
    const struct overrides *overrides;
};

/* Adds a bridge with its overrides, unless the user has removed it. */
static void enter(const struct builder *m, const char *key, enum bridge_source source,
                  const struct bridge_config *config)
{
    const struct override *override = overrides_find(m->overrides, key);
    if ((override && override->is_removed) || m->desired->count == MAX_BRIDGES)
        return;
    struct desired_bridge *entry = &m->desired->entries[m->desired->count++];
    *entry = (struct desired_bridge){.source = source, .base = *config, .config = *config};
    text_copy(entry->key, sizeof entry->key, key);
    if (override && override->is_set)
        bridge_config_copy_live(&entry->config, &override->set);
    for (enum side side = FROM; side < SIDES; side++)
        entry->devices[side] = card_table_find(m->card_table, &config->end[side], side);
}

/* Records why a card, or the part of it that would have been `bridge`, gets no bridge. */
static void PRINTF_LIKE(5) skip(const struct builder *m, const struct present_card *p,
                                const char *bridge, bool is_amiss, const char *format, ...)
{
    struct desired *r = m->desired;
    if (r->skipped_count == COUNT(r->skipped))
        return;
    struct skipped_card *o = &r->skipped[r->skipped_count++];
    va_list arguments;
    *o = (struct skipped_card){.is_amiss = is_amiss, .is_passing = p->claim == CLAIM_TOO_NEW};
    text_copy(o->card, sizeof o->card, p->card.id);
    text_copy(o->bridge, sizeof o->bridge, bridge);
    va_start(arguments, format);
    vsnprintf(o->reason, sizeof o->reason, format, arguments);
    va_end(arguments);
}

/* Returns the [bridge] or added bridge that names this device, or NULL. One that was removed
 * counts too, or [cards] would make its card live again. */
static const struct bridge_config *bridge_naming(const struct builder *m, struct card_device wanted,
                                                 enum side side)
{
    size_t count = m->config->bridge_count;
    for (size_t i = 0; i < count + m->overrides->count; i++) {
        const struct bridge_config *bridge =
            i < count ? &m->config->bridges[i] : &m->overrides->items[i - count].added;
        struct card_device named = card_table_find(m->card_table, &bridge->end[side], side);
        if (named.card == wanted.card && named.device == wanted.device)
            return bridge;
    }
    return NULL;
}

static bool has_bridge(const struct desired *r, const char *name)
{
    for (size_t i = 0; i < r->count; i++)
        if (strcmp(r->entries[i].config.name, name) == 0)
            return true;
    return false;
}

/* Adds the bridge for one direction of a card's device, or records why there is none. */
static void consider_device(const struct builder *m, const struct card_rule *rule,
                            struct card_device at, enum side side)
{
    const struct present_card *p = at.card;
    const struct bridge_config *named = bridge_naming(m, at, side);
    struct bridge_config config;
    char key[BRIDGE_KEY_BYTES];
    card_rule_bridge(rule, &p->card, at.device, side, &config);
    config.end[other_side(side)].server_kind = p->server_kind;
    snprintf(key, sizeof key, "%s %d of %s", side == FROM ? "capture" : "playback",
             at.device % MAX_CARD_DEVICES, p->identity);
    const struct override *override = overrides_find(m->overrides, key);
    if (named)
        skip(m, p, config.name, false, "the bridge \"%s\" names it%s", named->name,
             has_bridge(m->desired, named->name) ? "" : ", and is removed until the next reload");
    else if (override && override->is_removed)
        skip(m, p, config.name, false, "it is removed until the next reload");
    else if (p->servers_devices[side == FROM] >> at.device & 1)
        skip(m, p, config.name, false, "the server itself runs on it");
    else if (has_bridge(m->desired, config.name))
        skip(m, p, config.name, true, "another bridge has that name");
    else if (m->desired->count == MAX_BRIDGES)
        skip(m, p, config.name, true, "there are %d bridges already, which is the limit",
             MAX_BRIDGES);
    else
        enter(m, key, SOURCE_CARD, &config);
}

/* Adds the bridges for a card. A USB card gets one for each device. On other buses only the
 * first device does, since the later ones are HDMI outputs, or other ways to the same
 * converters. */
static void consider_card(const struct builder *m, const struct present_card *p)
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
        skip(m, p, "", false, "%s",
             rule          ? claims[p->claim]
             : is_excepted ? "it is named under except"
                           : "it is not named under match");
        return;
    }
    for (int device = 0; device < MAX_CARD_DEVICES; device++)
        for (enum side side = FROM; side < SIDES; side++)
            if (card_has_stream(&p->card, device, side == FROM) &&
                (p->card.is_usb || device == card_first_device(&p->card, side == FROM)))
                consider_device(m, rule, (struct card_device){.card = p, .device = device}, side);
}

const char *desired_file_key(const struct bridge_config *config, char key[BRIDGE_KEY_BYTES])
{
    snprintf(key, BRIDGE_KEY_BYTES, "bridge %s", config->name);
    return key;
}

void desired_make(struct desired *r, const struct config *config,
                  const struct card_table *card_table, const struct overrides *overrides)
{
    struct builder m = {r, config, card_table, overrides};
    char key[BRIDGE_KEY_BYTES];
    r->count = r->skipped_count = 0;
    for (size_t i = 0; i < config->bridge_count; i++)
        enter(&m, desired_file_key(&config->bridges[i], key), SOURCE_FILE, &config->bridges[i]);
    for (size_t i = 0; i < overrides->count; i++)
        if (overrides->items[i].is_added)
            enter(&m, overrides->items[i].key, SOURCE_ADDED, &overrides->items[i].added);
    for (size_t i = 0; i < card_table->count && config->rule_count; i++)
        consider_card(&m, &card_table->cards[i]);
}
