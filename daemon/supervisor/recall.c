#include "supervisor/recall.h"

#include <stdlib.h>
#include <string.h>

#include "config/address.h"

#define NOTABLE_SLOPE 0.3e-6

static const char *text_of(const json_t *item, const char *key)
{
    const char *text = json_string_value(json_object_get(item, key));
    return text ? text : "";
}

static unsigned channel_of(const json_t *item)
{
    return (unsigned)json_integer_value(json_object_get(item, "channel")) - 1;
}

/* The bridge whose end at that side has the port. */
static const struct bridge *owner_of(const struct recall *r, const char *port,
                                     const struct end_config *on, enum side side)
{
    for (size_t i = 0; i < r->count; i++) {
        const struct end_config *end = &r->bridges[i]->current.end[side];
        size_t length = strlen(end->client_name);
        if (end_configs_share_server(end, on) && strncmp(port, end->client_name, length) == 0 &&
            port[length] == ':')
            return r->bridges[i];
    }
    return NULL;
}

/* Twins swap their names, so a port of a card's bridge is known by that bridge's key. Returns false
 * while that card is away. */
static bool patch_of(const struct recall *r, const json_t *item, enum side side,
                     struct patch *patch)
{
    const char *port = text_of(item, "port"), *peer = text_of(item, "peer");
    *patch = (struct patch){channel_of(item), json_is_true(json_object_get(item, "alone")), ""};
    text_copy(patch->port, sizeof patch->port, port);
    for (size_t i = 0; i < r->count && *peer && strchr(port, ':'); i++) {
        if (strcmp(r->bridges[i]->key, peer) == 0) {
            snprintf(patch->port, sizeof patch->port, "%s%s",
                     r->bridges[i]->current.end[other_side(side)].client_name, strrchr(port, ':'));
            return true;
        }
    }
    return !*peer;
}

static bool other_bridge_names(const struct recall *r, const struct bridge *b, enum side side,
                               const struct patch *patch)
{
    char own[PATCH_PORT_BYTES], other[PATCH_PORT_BYTES];
    const struct bridge *owner = owner_of(r, patch->port, &b->current.end[side], other_side(side));
    unsigned channels = owner ? bridge_channels(owner) : 0;
    const struct end_config *end = channels ? &owner->current.end[other_side(side)] : NULL;
    end_config_port(&b->current.end[side], side, patch->channel, own, sizeof own);
    for (size_t i = 0; end && i < end->port_count; i++) {
        end_config_port(end, other_side(side), (unsigned)(i % channels), other, sizeof other);
        if (strcmp(end->ports[i], own) == 0 && strcmp(other, patch->port) == 0)
            return true;
    }
    return false;
}

/* A connection between two bridges is remembered once, at its output. */
static void take_change(const struct recall *r, const struct bridge *b, enum side side,
                        const struct patch_change *change)
{
    const char *key = b->end[side].connections_key;
    const struct bridge *peer =
        owner_of(r, change->patch.port, &b->current.end[side], other_side(side));
    json_t *items = json_array(), *item;
    struct patch patch;
    size_t i;
    bool was_known = false;
    json_array_foreach (store_get(r->store, TABLE_CONNECTIONS, key), i, item) {
        if (patch_of(r, item, side, &patch) &&
            patch_equals(&patch, change->patch.channel, change->patch.port))
            was_known = true;
        else
            json_array_append(items, item);
    }
    if (change->is_kept && (was_known || !peer || side == TO)) {
        end_config_port(&b->current.end[side], side, change->patch.channel, patch.port,
                        sizeof patch.port);
        json_array_append_new(
            items, json_pack("{s:i, s:s, s:b, s:s, s:s, s:s*}", "channel",
                             (int)change->patch.channel + 1, "port", change->patch.port, "alone",
                             change->patch.is_alone, "bridge", b->current.name, "own", patch.port,
                             "peer", peer && peer->source == SOURCE_CARD ? peer->key : NULL));
    }
    if (json_array_size(items) > MAX_PATCHES)
        json_array_remove(items, 0);
    store_put(r->store, TABLE_CONNECTIONS, key, items);
}

/* A rate that is far off is false, and is measured afresh each time. */
static void note_drift(struct store *store, struct bridge_end *end,
                       const struct clock_report *clock)
{
    uint32_t rate_hz = clock->claimed_hz;
    double drift = clock->drift;
    if (!end->clock_key[0] || !rate_hz || clock->rate_error >= CLOCK_LOCK_ERROR ||
        fabs(drift - end->noted_drift) < NOTABLE_SLOPE || fabs(drift) > 2e-6 * MAX_DRIFT_PPM)
        return;
    end->noted_drift = drift;
    store_put(store, TABLE_CLOCKS, end->clock_key,
              json_pack("{s:i, s:I}", "rate_hz", (int)rate_hz, "millihertz",
                        (json_int_t)llround(1e3 * rate_hz * (1 + drift))));
}

/* Which card a name from .asoundrc stands for is known too late. */
static void tell_drift(const struct store *store, struct bridge *b, enum side side)
{
    const struct end_config *config = &b->current.end[side];
    struct bridge_end *end = &b->end[side];
    struct clock_report *clock = &b->child[side].report->clock;
    char address[END_ADDRESS_BYTES], card[CARD_ID_BYTES];
    json_int_t rate_hz, millihertz;
    end_config_address(config, address);
    bool names_card =
        config->scheme == SCHEME_USB || address_card(config->address, card, sizeof card, &(int){0});
    const char *key = names_card && end->identity[0] ? end->identity : address;
    if (strcmp(key, end->clock_key) == 0)
        return;
    text_copy(end->clock_key, sizeof end->clock_key, key);
    end->noted_drift = NAN;
    json_t *entry = store_get(store, TABLE_CLOCKS, key);
    if (json_unpack(entry ? entry : store_get(store, TABLE_CLOCKS, address), "{s:I, s:I}",
                    "rate_hz", &rate_hz, "millihertz", &millihertz) == 0) {
        clock->stored_drift = 1e-3 * (double)millihertz / (double)rate_hz - 1;
        clock->stored_rate_hz = (uint32_t)rate_hz;
    }
}

static void adopt(struct store *store, const char *old_key, const char *key)
{
    json_t *old = store_get(store, TABLE_CONNECTIONS, old_key);
    if (!old || strcmp(old_key, key) == 0)
        return;
    json_t *items = json_copy(old);
    json_array_extend(items, store_get(store, TABLE_CONNECTIONS, key));
    store_put(store, TABLE_CONNECTIONS, key, items);
    store_put(store, TABLE_CONNECTIONS, old_key, NULL);
}

/* What was noted with no card, or by a release that noted neither the card nor the server that
 * "jack" stood for, goes to the first that turns up. */
static void choose_key(struct store *store, struct bridge *b, enum side side)
{
    const struct end_config *end = &b->current.end[side];
    const char *kin = b->end[other_side(side)].kin;
    char server[END_ADDRESS_BYTES], key[MEMORY_KEY_BYTES], old[MEMORY_KEY_BYTES];
    snprintf(
        server, sizeof server, "%s:%s",
        scheme_name(b->child[side].report->endpoint.is_pipewire ? SCHEME_PIPEWIRE : SCHEME_JACK),
        end_config_server(end));
    if (b->source == SOURCE_CARD)
        snprintf(key, sizeof key, "%s@%s", b->key, server);
    else
        snprintf(key, sizeof key, "%s%s%s@%s", end->client_name, *kin ? " for " : "", kin, server);
    if (strcmp(key, b->end[side].connections_key) == 0)
        return;
    text_copy(b->end[side].connections_key, MEMORY_KEY_BYTES, key);
    snprintf(old, sizeof old, "%s@%s", end->client_name, server);
    adopt(store, old, key);
    end_config_address(end, server);
    snprintf(old, sizeof old, "%s@%s", end->client_name, server);
    adopt(store, old, key);
}

void recall_hear(const struct recall *r, struct bridge *b)
{
    for (enum side side = FROM; side < SIDES; side++) {
        struct worker_report *report = b->child[side].report;
        for (struct patch_change change;
             patches_hear(&report->endpoint.connections.post, &change);) {
            if (r->is_off)
                continue;
            if (!b->end[side].connections_key[0]) /* it may come before the news of its server */
                choose_key(r->store, b, side);
            take_change(r, b, side, &change);
        }
        note_drift(r->store, &b->end[side], &report->clock);
    }
}

/* Until its server has been reached, an end is told of none. */
static void tell_connections(const struct recall *r, struct bridge *b, enum side side)
{
    static struct patch_list list;
    bool is_told = b->child[side].news.is_open && b->ring && !r->is_off;
    if (is_told)
        choose_key(r->store, b, side);
    json_t *items =
        is_told ? json_copy(store_get(r->store, TABLE_CONNECTIONS, b->end[side].connections_key))
                : NULL;
    list.count = 0;
    list.is_off = r->is_off;
    for (size_t i = 0; i < min_size(json_array_size(items), MAX_PATCHES); i++) {
        struct patch *patch = &list.patches[list.count];
        if (!patch_of(r, json_array_get(items, i), side, patch))
            continue;
        if (other_bridge_names(r, b, side, patch))
            take_change(r, b, side, &(struct patch_change){*patch, false});
        else
            list.count++;
    }
    json_decref(items);
    if (patches_publish(&b->child[side].report->endpoint.connections.post, &list) &&
        b->child[side].news.is_open)
        b->end[side].nudges++;
}

void recall_tell(const struct recall *r, struct bridge *b)
{
    for (enum side side = FROM; side < SIDES && !b->is_rebuilding; side++) {
        tell_drift(r->store, b, side);
        if (b->current.end[side].kind == END_SERVER)
            tell_connections(r, b, side);
    }
}

/* With the names of today if its bridge runs, and else with those that it last had. */
static json_t *describe(const struct recall *r, const char *key, const json_t *item)
{
    const char *server = strrchr(key, '@'), *bridge = text_of(item, "bridge");
    char client[MEMORY_KEY_BYTES], own[MEMORY_KEY_BYTES + 16];
    struct patch patch;
    snprintf(client, sizeof client, "%.*s", (int)(server ? server - key : 0), key);
    snprintf(own, sizeof own, "%s, channel %u", client, channel_of(item) + 1);
    if (*text_of(item, "own"))
        text_copy(own, sizeof own, text_of(item, "own"));
    text_copy(patch.port, sizeof patch.port, text_of(item, "port"));
    for (size_t i = 0; i < r->count * SIDES; i++) {
        const struct bridge *b = r->bridges[i / SIDES];
        const struct end_config *end = &b->current.end[i % SIDES];
        if (strcmp(b->end[i % SIDES].connections_key, key) != 0 &&
            (end->kind != END_SERVER || strcmp(end->client_name, client) != 0))
            continue;
        bridge = b->current.name;
        end_config_port(end, i % SIDES, channel_of(item), own, sizeof own);
        patch_of(r, item, i % SIDES, &patch);
    }
    return json_pack("{s:s, s:s, s:s, s:s}", "bridge", *bridge ? bridge : client, "server",
                     server ? server + 1 : "", "own_port", own, "port", patch.port);
}

json_t *recall_list(const struct recall *r)
{
    const char *key;
    json_t *all = json_array(), *items, *item;
    size_t i;
    json_object_foreach (state_table(r->store->known, TABLE_CONNECTIONS), key, items)
        json_array_foreach (items, i, item)
            json_array_append_new(all, describe(r, key, item));
    return all;
}

/* One between two bridges may be asked for by either. */
static bool is_meant(const struct recall *r, const json_t *listed, const char *bridge,
                     const char *port)
{
    const char *other = text_of(listed, "port");
    bool is_its = strcmp(text_of(listed, "bridge"), bridge) == 0;
    for (size_t i = 0; i < r->count; i++)
        is_its |= strcmp(r->bridges[i]->current.name, bridge) == 0 &&
                  owner_of(r, other, &r->bridges[i]->current.end[FROM], FROM) == r->bridges[i];
    return is_its &&
           (!port || strcmp(other, port) == 0 || strcmp(text_of(listed, "own_port"), port) == 0);
}

size_t recall_forget(const struct recall *r, const char *bridge, const char *port)
{
    const char *key;
    json_t *table = json_copy(state_table(r->store->known, TABLE_CONNECTIONS)), *items, *item;
    size_t i, count = 0;
    json_object_foreach (table, key, items) {
        json_t *kept = json_array();
        json_array_foreach (items, i, item) {
            json_t *listed = describe(r, key, item);
            if (is_meant(r, listed, bridge, port))
                count++;
            else
                json_array_append(kept, item);
            json_decref(listed);
        }
        store_put(r->store, TABLE_CONNECTIONS, key, kept);
    }
    json_decref(table);
    return count;
}
