/* No server says for certain who made a connection, or why one went. So there are three rules, and
 * each errs towards forgetting.
 *
 * 1. Programs connect themselves as soon as the ports are there, and people take some seconds.
 * 2. A port that goes away is first disconnected, just as if by hand, but it then goes at once.
 * 3. If a program's input had only our connection, and comes back fed by something else, it has
 * been put to another use. */
#include "policy/connections.h"

#include <math.h>
#include <string.h>

/* Rule 1: the time after a program's ports appear, and after ours do, in which programs connect. */
#define PROGRAMS_SET_UP_S 5
#define MANAGERS_REACT_S 1

/* Rule 2: a port that is going away is gone this long after it was disconnected. */
#define LEAVES_WITHIN_S 0.25

/* Rule 3: how long a program that has come back gets to connect its input itself. */
#define CONNECTS_ITSELF_WITHIN_S 0.5

/* The pause after a request. It doubles each time that no connection follows. */
#define FIRST_PAUSE_S 0.1
#define MAX_PAUSE_S 60

struct connection_record *connections_find(struct connections *all, unsigned channel,
                                           const char *port)
{
    for (struct connection_record *r = all->records; r < all->records + all->span; r++)
        if (r->state && connection_joins(&r->connection, channel, port))
            return r;
    return NULL;
}

/* Returns NULL if there is no room. */
static struct connection_record *add(struct connections *all, const struct connection *c,
                                     enum connection_state state)
{
    struct connection_record *r = all->records;
    while (r < all->records + all->span && r->state)
        r++;
    if (r == all->records + MAX_CONNECTION_RECORDS)
        return NULL;
    *r = (struct connection_record){.connection = *c, .state = state};
    all->span += r == all->records + all->span;
    return r;
}

/* A program's connection is remembered only once its owner is known. */
static bool is_remembered(const struct connection *c)
{
    return c->origin == BY_HAND || (c->origin == BY_PROGRAM && c->owner);
}

static void queue_change(struct connections *all, const struct connection *c, bool is_kept)
{
    if (is_remembered(c) && all->changes_made - all->changes_sent < MAX_QUEUED_CHANGES)
        all->changes[all->changes_made++ % MAX_QUEUED_CHANGES] =
            (struct connection_change){.connection = *c, .is_kept = is_kept};
}

static void forget(struct connections *all, struct connection_record *r)
{
    queue_change(all, &r->connection, false);
    r->state = CONNECTION_FREE;
}

static void await(struct connection_record *r)
{
    r->state = CONNECTION_AWAITED;
    r->requests = 0;
    r->due_s = 0;
}

/* What the config names is no longer the user's by hand, so that it goes when its line does. */
void connections_configure(struct connections *all, const struct connection_list *list)
{
    for (struct connection_record *r = all->records; r < all->records + all->span; r++) {
        if (!r->state || r->connection.origin != BY_CONFIG)
            continue;
        const struct connection *listed =
            connection_list_find(list, r->connection.channel, r->connection.port);
        if (!listed || listed->origin != BY_CONFIG)
            r->state = CONNECTION_UNWANTED;
    }
    for (size_t i = 0; i < list->count; i++) {
        const struct connection *c = &list->items[i];
        struct connection_record *r = connections_find(all, c->channel, c->port);
        if (c->origin != BY_CONFIG ||
            (r && r->connection.origin == BY_CONFIG && r->state != CONNECTION_UNWANTED))
            continue;
        if (r)
            forget(all, r);
        add(all, c, CONNECTION_AWAITED);
    }
}

/* A connection that is no longer remembered stays as it is, but is never made again. */
void connections_restore(struct connections *all, const struct connection_list *list,
                         uint32_t changes_seen)
{
    if (changes_seen != all->changes_made)
        return;
    for (struct connection_record *r = all->records; r < all->records + all->span; r++) {
        if (!r->state || !is_remembered(&r->connection) ||
            connection_list_find(list, r->connection.channel, r->connection.port))
            continue;
        r->connection.origin = BY_UNKNOWN;
        if (r->state != CONNECTION_MADE)
            r->state = CONNECTION_FREE;
    }
    for (size_t i = 0; i < list->count; i++) {
        const struct connection *c = &list->items[i];
        struct connection_record *r = connections_find(all, c->channel, c->port);
        if (c->origin == BY_CONFIG)
            continue;
        if (!r)
            add(all, c, CONNECTION_AWAITED);
        else if (r->connection.origin == BY_CONFIG) /* the config has it under another name */
            queue_change(all, c, false);
        else if (c->origin == BY_HAND)
            r->connection.origin = BY_HAND;
    }
}

void connections_drop_channel(struct connections *all, unsigned channel)
{
    for (struct connection_record *r = all->records; r < all->records + all->span; r++)
        if (r->connection.channel == channel)
            r->state = CONNECTION_FREE;
}

void connections_retry(struct connections *all)
{
    for (struct connection_record *r = all->records; r < all->records + all->span; r++)
        if (r->state == CONNECTION_AWAITED)
            await(r);
}

/* Returns the client's entry; or, if it has none, the oldest one. */
static struct client_arrival *find_arrival(struct connections *all, uint32_t client)
{
    struct client_arrival *oldest = all->arrivals;
    for (struct client_arrival *a = all->arrivals; a < all->arrivals + COUNT(all->arrivals); a++) {
        if (a->client == client)
            return a;
        if (a->at_s < oldest->at_s)
            oldest = a;
    }
    return oldest;
}

/* Applies rule 1, unless the server has shown who made the connection. */
static enum connection_origin origin_of(struct connections *all, const struct graph_event *e)
{
    if (e->connection.origin != BY_UNKNOWN)
        return e->connection.origin;
    uint32_t client = port_client_hash(e->connection.port);
    const struct client_arrival *arrival = find_arrival(all, client);
    bool other_is_new = arrival->client == client && e->at_s - arrival->at_s <= PROGRAMS_SET_UP_S;
    return other_is_new || e->at_s - all->ports_added_s <= MANAGERS_REACT_S ? BY_PROGRAM : BY_HAND;
}

static void note_connected(struct connections *all, const struct graph_event *e)
{
    struct connection_record *r = connections_find(all, e->connection.channel, e->connection.port);
    if (r && r->state != CONNECTION_UNWANTED)
        r->state = CONNECTION_MADE;
    if (r)
        return;
    struct connection c = e->connection;
    c.origin = origin_of(all, e);
    if (add(all, &c, CONNECTION_MADE))
        queue_change(all, &c, true);
}

/* `by` is who undid the connection. One that was made by hand gets the benefit of rule 2. */
static void note_disconnected(struct connections *all, struct connection_record *r,
                              enum connection_origin by, double at_s)
{
    if (r->connection.origin == BY_CONFIG) {
        await(r);
    } else if (r->connection.origin != BY_HAND || by == BY_HAND) {
        forget(all, r);
    } else {
        r->state = CONNECTION_CUT;
        r->due_s = at_s + LEAVES_WITHIN_S;
    }
}

/* Another client's port was added or removed. */
static void note_port(struct connections *all, const struct graph_event *e)
{
    bool has_left = e->kind == GRAPH_PORT_REMOVED;
    uint32_t client = port_client_hash(e->connection.port);
    if (!has_left)
        *find_arrival(all, client) = (struct client_arrival){.client = client, .at_s = e->at_s};
    for (struct connection_record *r = all->records; r < all->records + all->span; r++) {
        if (!r->state || r->state == CONNECTION_UNWANTED ||
            strcmp(r->connection.port, e->connection.port) != 0)
            continue;
        bool outlives_port = r->connection.origin == BY_HAND || r->connection.origin == BY_CONFIG;
        bool was_cut_long_ago = r->state == CONNECTION_CUT && e->at_s > r->due_s;
        if (has_left && (!outlives_port || was_cut_long_ago))
            forget(all, r);
        else if (has_left || r->state == CONNECTION_AWAITED)
            await(r);
        r->port_was_away = r->state == CONNECTION_AWAITED;
    }
}

void connections_note(struct connections *all, const struct graph_event *e)
{
    struct connection_record *r = connections_find(all, e->connection.channel, e->connection.port);
    if (e->kind == GRAPH_CONNECTED)
        note_connected(all, e);
    else if (e->kind != GRAPH_DISCONNECTED)
        note_port(all, e);
    else if (r && (r->state == CONNECTION_MADE || r->state == CONNECTION_CUT))
        note_disconnected(all, r, e->connection.origin, e->at_s);
}

bool connection_needs_owner(const struct connection_record *r)
{
    return r->connection.origin == BY_PROGRAM &&
           (!r->connection.owner || r->state == CONNECTION_AWAITED);
}

/* The connection exists. This keeps what is remembered about it up to date. */
static void step_made(struct connections *all, struct connection_record *r,
                      struct port_observation seen)
{
    struct connection before = r->connection;
    if (connection_needs_owner(r))
        r->connection.owner = seen.owner;
    r->connection.is_alone = !seen.has_others;
    r->state = CONNECTION_MADE;
    r->requests = 0;
    r->port_was_away = false;
    if (!connection_equals(&before, &r->connection))
        queue_change(all, &r->connection, true);
}

/* The connection should exist, and does not. */
static enum connection_action step_awaited(struct connections *all, struct connection_record *r,
                                           struct port_observation seen, double now_s)
{
    const struct connection *c = &r->connection;
    bool owner_is_gone = c->origin == BY_PROGRAM && (!seen.is_there || seen.owner != c->owner);
    bool rule_3_applies =
        c->origin != BY_CONFIG && all->feeds_others && c->is_alone && !seen.is_hardware;
    if (owner_is_gone || (rule_3_applies && seen.has_others)) {
        forget(all, r);
        return ACTION_NONE;
    }
    if (!seen.is_there || r->port_was_away) {
        r->requests = 0;
        r->due_s =
            seen.is_there ? now_s + (rule_3_applies ? CONNECTS_ITSELF_WITHIN_S : 0) : INFINITY;
        r->port_was_away = !seen.is_there;
    }
    if (now_s < r->due_s)
        return ACTION_NONE;
    r->due_s = now_s + fmin(FIRST_PAUSE_S * pow(2, r->requests++), MAX_PAUSE_S);
    return ACTION_CONNECT;
}

enum connection_action connection_step(struct connections *all, struct connection_record *r,
                                       struct port_observation seen, double now_s)
{
    if (r->state == CONNECTION_UNWANTED) {
        r->state = CONNECTION_FREE;
        return seen.is_connected ? ACTION_DISCONNECT : ACTION_NONE;
    }
    if (r->state && seen.is_connected)
        step_made(all, r, seen);
    else if (r->state == CONNECTION_MADE)
        note_disconnected(all, r, BY_UNKNOWN, now_s);
    else if (r->state == CONNECTION_CUT && now_s >= r->due_s)
        forget(all, r);
    return r->state == CONNECTION_AWAITED ? step_awaited(all, r, seen, now_s) : ACTION_NONE;
}

void connection_rename(struct connections *all, struct connection_record *r, const char *port)
{
    struct connection renamed = r->connection;
    text_copy(renamed.port, sizeof renamed.port, port);
    forget(all, r);
    if (!connections_find(all, renamed.channel, port) && add(all, &renamed, CONNECTION_AWAITED))
        queue_change(all, &renamed, true);
}

void connections_end(struct connections *all)
{
    for (struct connection_record *r = all->records; r < all->records + all->span; r++)
        if (r->state == CONNECTION_CUT)
            forget(all, r);
}
