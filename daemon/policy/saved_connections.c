#include "policy/saved_connections.h"

#include <stdlib.h>
#include <string.h>

static const enum state_table tables[] = {TABLE_CONNECTIONS, TABLE_PROGRAM_CONNECTIONS};

static struct saved_connections saved_under(const struct model *m, enum state_table table,
                                            const char *key)
{
    const union state_value *value = state_get(&m->state, table, key);
    return value ? value->connections : (struct saved_connections){0};
}

static bool is_port_of(const struct end_config *end, const char *port)
{
    return end->kind == END_SERVER &&
           port_is_of_client(port, end->client_name, strlen(end->client_name));
}

/* Returns the first bridge whose end at `side` has this port on the server of `on`, or NULL. */
static const struct bridge *bridge_with_port(const struct model *m, const char *port,
                                             const struct end_config *on, enum side side)
{
    for (size_t i = 0; i < m->bridge_count; i++) {
        const struct end_config *end = &m->bridges[i]->config.end[side];
        if (end_configs_share_server(end, on) && is_port_of(end, port))
            return m->bridges[i];
    }
    return NULL;
}

/* Gives the saved connection with the name that its other port has today. Twin cards can swap their
 * names, so a port of a [cards] bridge is found by that bridge's key. Returns false while that card
 * is away. */
static bool resolve(const struct model *m, const struct saved_connection *item, enum side side,
                    struct connection *c)
{
    const char *port_part = strrchr(item->connection.port, ':');
    *c = item->connection;
    for (size_t i = 0; i < m->bridge_count && item->peer[0] && port_part; i++) {
        if (strcmp(m->bridges[i]->key, item->peer) == 0) {
            snprintf(c->port, sizeof c->port, "%s%s",
                     m->bridges[i]->config.end[other_side(side)].client_name, port_part);
            return true;
        }
    }
    return !item->peer[0];
}

static bool uses_channel(const struct bridge *b, enum side side, unsigned channel)
{
    for (unsigned c = 0; c < b->channels; c++)
        if (end_config_channel(&b->config.end[side], c) == channel)
            return true;
    return false;
}

/* Moves the connections under one key to another. */
static void adopt(struct model *m, const char *old_key, const char *key)
{
    struct saved_connections old = saved_under(m, TABLE_CONNECTIONS, old_key);
    struct saved_connections own = saved_under(m, TABLE_CONNECTIONS, key), both = {0};
    if (!old.count || strcmp(old_key, key) == 0)
        return;
    for (size_t i = 0; i < old.count + own.count; i++)
        saved_connections_add(&both, i < old.count ? &old.items[i] : &own.items[i - old.count]);
    state_put(&m->state, TABLE_CONNECTIONS, key, (union state_value){.connections = both});
    state_remove(&m->state, TABLE_CONNECTIONS, old_key);
}

/* Sets the key of a bridge's connections: CLIENT for CARD@SERVER. Connections that were saved with
 * no card go to the first card that turns up. So do those of version 0.2.0, whose keys named
 * neither the card nor the kind of server that "jack" stood for. */
static void choose_key(struct model *m, struct bridge *b, enum side side)
{
    const struct end_config *end = &b->config.end[side];
    const char *card = b->sides[other_side(side)].model_id;
    char server[END_ADDRESS_BYTES], key[STATE_KEY_BYTES], old[STATE_KEY_BYTES];
    snprintf(server, sizeof server, "%s:%s",
             b->sides[side].end->status.is_pipewire ? "pipewire" : "jack", end_config_server(end));
    if (b->source == SOURCE_CARD)
        snprintf(key, sizeof key, "%s@%s", b->key, server);
    else
        snprintf(key, sizeof key, "%s%s%s@%s", end->client_name, *card ? " for " : "", card,
                 server);
    if (strcmp(key, b->sides[side].connections_key) == 0)
        return;
    text_copy(b->sides[side].connections_key, STATE_KEY_BYTES, key);
    snprintf(old, sizeof old, "%s@%s", end->client_name, server);
    adopt(m, old, key);
    end_config_address(end, server);
    snprintf(old, sizeof old, "%s@%s", end->client_name, server);
    adopt(m, old, key);
}

/* Removes a connection from one of a bridge's records, and returns whether it was there. */
static bool erase(struct model *m, const struct bridge *b, enum side side, enum state_table table,
                  const struct connection *c)
{
    const char *key = b->sides[side].connections_key;
    struct saved_connections old = saved_under(m, table, key), kept = {0};
    for (size_t i = 0; i < old.count; i++) {
        struct connection saved;
        if (!resolve(m, &old.items[i], side, &saved) ||
            !connection_joins(&saved, c->channel, c->port))
            saved_connections_add(&kept, &old.items[i]);
    }
    if (kept.count == old.count) {
        free(kept.items);
        return false;
    }
    state_put(&m->state, table, key, (union state_value){.connections = kept});
    return true;
}

/* Appends a connection to a bridge's record. If that is full, its oldest connection makes way. */
static void append(struct model *m, const struct bridge *b, enum side side,
                   const struct connection *c, const struct bridge *peer)
{
    enum state_table table = c->origin == BY_HAND ? TABLE_CONNECTIONS : TABLE_PROGRAM_CONNECTIONS;
    const char *key = b->sides[side].connections_key;
    struct saved_connections old = saved_under(m, table, key), all = {0};
    struct saved_connection item = {.connection = *c};
    text_copy(item.bridge, sizeof item.bridge, b->config.name);
    end_config_port(&b->config.end[side], side, c->channel, item.own_port, sizeof item.own_port);
    if (peer && peer->source == SOURCE_CARD)
        text_copy(item.peer, sizeof item.peer, peer->key);
    for (size_t i = old.count >= MAX_SAVED_CONNECTIONS; i < old.count; i++)
        saved_connections_add(&all, &old.items[i]);
    saved_connections_add(&all, &item);
    state_put(&m->state, table, key, (union state_value){.connections = all});
}

/* A connection is saved for every member that uses its channel. One between two of our own ends is
 * saved only if it was made by hand, and then only once, at its output. */
void saved_connections_note(struct model *m, struct end *e, const struct connection_change *change)
{
    const struct connection *c = &change->connection;
    enum side side = e->spec.side;
    const struct bridge *peer = bridge_with_port(m, c->port, &e->spec.config, other_side(side));
    for (size_t i = 0; i < e->member_count && !m->config->forgets_connections; i++) {
        struct bridge *b = e->members[i];
        if (!uses_channel(b, side, c->channel))
            continue;
        choose_key(m, b, side);
        bool was_by_hand = erase(m, b, side, TABLE_CONNECTIONS, c);
        erase(m, b, side, TABLE_PROGRAM_CONNECTIONS, c);
        if (change->is_kept && (!peer || (c->origin == BY_HAND && (side == TO || was_by_hand))))
            append(m, b, side, c, peer);
    }
}

/* Returns the connection that item `index` of a bridge's from_ports or to_ports stands for. */
static struct connection configured(const struct bridge *b, enum side side, size_t index)
{
    const struct end_config *end = &b->config.end[side];
    struct connection c = {.origin = BY_CONFIG,
                           .channel = end_config_channel(end, (unsigned)(index % b->channels))};
    text_copy(c.port, sizeof c.port, end->ports[index]);
    return c;
}

/* Tells whether the config of the bridge at the connection's other port names it. */
static bool peer_configures(const struct model *m, const struct end *e, const struct connection *c)
{
    enum side side = other_side(e->spec.side);
    const struct bridge *peer = bridge_with_port(m, c->port, &e->spec.config, side);
    char own_port[FULL_PORT_BYTES], peer_port[FULL_PORT_BYTES];
    for (size_t i = 0; peer && peer->channels && i < peer->config.end[side].port_count; i++) {
        struct connection named = configured(peer, side, i);
        end_config_port(&e->spec.config, e->spec.side, c->channel, own_port, sizeof own_port);
        end_config_port(&peer->config.end[side], side, named.channel, peer_port, sizeof peer_port);
        if (strcmp(named.port, own_port) == 0 && strcmp(peer_port, c->port) == 0)
            return true;
    }
    return false;
}

/* Appends what one of a member's records holds. A connection that the config has come to name is no
 * longer the user's, and is forgotten, so that it goes when its line does. */
static bool add_saved(struct model *m, const struct end *e, const struct bridge *b,
                      enum state_table table, struct connection_list *list)
{
    enum side side = e->spec.side;
    for (size_t i = saved_under(m, table, b->sides[side].connections_key).count; i-- > 0;) {
        struct saved_connections saved = saved_under(m, table, b->sides[side].connections_key);
        struct connection c;
        if (i >= saved.count || !resolve(m, &saved.items[i], side, &c) ||
            !uses_channel(b, side, c.channel))
            continue;
        const struct connection *listed = connection_list_find(list, c.channel, c.port);
        if (peer_configures(m, e, &c) || (listed && listed->origin == BY_CONFIG))
            erase(m, b, side, table, &c);
        else if (!listed && !connection_list_add(list, &c))
            return false;
    }
    return true;
}

/* The keys depend on the kind of server, so nothing that is saved is given out before that is
 * known. */
bool saved_connections_for(struct model *m, struct end *e, struct connection_list *list)
{
    enum side side = e->spec.side;
    bool is_whole = true;
    for (size_t i = 0; i < e->member_count; i++) {
        const struct bridge *b = e->members[i];
        for (size_t k = 0; b->channels && k < b->config.end[side].port_count; k++) {
            struct connection c = configured(b, side, k);
            is_whole &= connection_list_add(list, &c);
        }
    }
    for (size_t i = 0; i < e->member_count && !m->config->forgets_connections && end_is_open(e);
         i++) {
        choose_key(m, e->members[i], side);
        for (size_t k = 0; k < COUNT(tables); k++)
            is_whole &= add_saved(m, e, e->members[i], tables[k], list);
    }
    return is_whole;
}

struct listed_connection saved_connection_describe(const struct model *m, const char *key,
                                                   const struct saved_connection *item)
{
    const char *at = strrchr(key, '@');
    struct listed_connection listed = {.server = at ? at + 1 : ""};
    struct connection c = item->connection;
    char client[STATE_KEY_BYTES];
    snprintf(client, sizeof client, "%.*s", (int)(at ? at - key : 0), key);
    text_copy(listed.bridge, sizeof listed.bridge, item->bridge[0] ? item->bridge : client);
    if (item->own_port[0])
        text_copy(listed.own_port, sizeof listed.own_port, item->own_port);
    else
        snprintf(listed.own_port, sizeof listed.own_port, "%s, channel %u", client, c.channel + 1);

    for (size_t i = 0; i < m->bridge_count; i++) {
        const struct bridge *b = m->bridges[i];
        for (enum side side = FROM; side < SIDES; side++) {
            const struct end_config *end = &b->config.end[side];
            bool has_key = strcmp(b->sides[side].connections_key, key) == 0 ||
                           (end->kind == END_SERVER && strcmp(end->client_name, client) == 0);
            if (!has_key ||
                (b->sides[side].end->member_count > 1 && !uses_channel(b, side, c.channel)))
                continue;
            text_copy(listed.bridge, sizeof listed.bridge, b->config.name);
            end_config_port(end, side, c.channel, listed.own_port, sizeof listed.own_port);
            resolve(m, item, side, &c);
        }
    }
    text_copy(listed.port, sizeof listed.port, c.port);
    return listed;
}

/* A connection between two bridges is saved at its output, but either bridge's name finds it. */
static bool is_meant(const struct model *m, const struct listed_connection *listed,
                     const char *bridge, const char *port)
{
    bool is_its = strcmp(listed->bridge, bridge) == 0;
    for (size_t i = 0; i < m->bridge_count; i++)
        is_its |= strcmp(m->bridges[i]->config.name, bridge) == 0 &&
                  is_port_of(&m->bridges[i]->config.end[FROM], listed->port);
    return is_its &&
           (!port || strcmp(listed->port, port) == 0 || strcmp(listed->own_port, port) == 0);
}

/* A changed record moves to the end of the array, so this goes through it backwards. */
size_t saved_connections_forget(struct model *m, const char *bridge, const char *port)
{
    size_t count = 0;
    for (size_t i = m->state.count; i-- > 0;) {
        const struct record *record = &m->state.records[i];
        if (!table_holds_connections(record->table))
            continue;
        struct saved_connections old = record->value.connections, kept = {0};
        for (size_t k = 0; k < old.count; k++) {
            struct listed_connection listed =
                saved_connection_describe(m, record->key, &old.items[k]);
            if (!is_meant(m, &listed, bridge, port))
                saved_connections_add(&kept, &old.items[k]);
        }
        count += record->table == TABLE_CONNECTIONS ? old.count - kept.count : 0;
        if (kept.count < old.count)
            state_put(&m->state, record->table, record->key,
                      (union state_value){.connections = kept});
        else
            free(kept.items);
    }
    return count;
}
