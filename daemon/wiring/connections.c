/* No server says who made a connection, or why one went. So there are three rules, and each errs
 * towards forgetting.
 *
 * Programs wire themselves as soon as the ports are there, and people take some seconds.
 *
 * A port that leaves is first disconnected, just as by hand; but it leaves at once.
 *
 * A program's input that was ours alone, and is now fed by another, has been put to another use. */
#include "wiring/connections.h"

#include <math.h>
#include <string.h>

#define PROGRAMS_SET_UP_S 5
#define MANAGERS_REACT_S 1
#define LEAVES_WITHIN_S 0.25
#define WIRES_ITSELF_WITHIN_S 0.5
#define BRIEF_ABSENCE_S 3
#define FIRST_PAUSE_S 0.1 /* after a request; longer each time that it does not connect */
#define MAX_PAUSE_S 60

struct connection *connections_find(struct connections *all, unsigned channel, const char *port)
{
    for (struct connection *c = all->records; c < all->records + all->span; c++)
        if (c->standing && patch_equals(&c->patch, channel, port))
            return c;
    return NULL;
}

static bool is_listed(const struct patch_list *list, const struct patch *patch)
{
    for (size_t i = 0; i < list->count; i++)
        if (patch_equals(&list->patches[i], patch->channel, patch->port))
            return true;
    return false;
}

/* NULL if there is no room. */
static struct connection *add(struct connections *all, const struct patch *patch,
                              enum connection_origin origin, enum standing standing)
{
    struct connection *c = all->records;
    while (c < all->records + all->span && c->standing)
        c++;
    if (c == all->records + COUNT(all->records))
        return NULL;
    *c = (struct connection){*patch, origin, .port_was_away = false};
    c->standing = standing;
    all->span += c == all->records + all->span;
    return c;
}

static void forget(struct connections *all, struct connection *c)
{
    if (c->origin == BY_HAND)
        patches_tell(&all->post, &c->patch, false);
    c->standing = CONNECTION_NONE;
}

static void await(struct connection *c)
{
    c->standing = CONNECTION_AWAITED;
    c->refusals = 0;
    c->due_s = 0;
}

void connections_begin(struct connections *all, bool feeds_others, double now_s)
{
    bool was_brief = now_s - all->seen_s < BRIEF_ABSENCE_S && !all->post.list.is_off;
    for (struct connection *c = all->records; c < all->records + all->span; c++) {
        if (was_brief && c->origin == BY_PROGRAM && c->standing == CONNECTION_STANDS)
            await(c);
        else
            c->standing = CONNECTION_NONE;
    }
    memset(all->arrivals, 0, sizeof all->arrivals);
    all->feeds_others = feeds_others;
    all->began_s = all->seen_s = now_s;
}

/* What the config names is no longer the user's by hand, and so goes when the config's line does.
 */
void connections_configure(struct connections *all, const struct patch_list *wished)
{
    for (struct connection *c = all->records; c < all->records + all->span; c++)
        if (c->standing && c->origin == BY_CONFIG && !is_listed(wished, &c->patch))
            c->standing = CONNECTION_UNWANTED;
    for (const struct patch *p = wished->patches; p < wished->patches + wished->count; p++) {
        struct connection *c = connections_find(all, p->channel, p->port);
        if (c && c->origin == BY_CONFIG && c->standing != CONNECTION_UNWANTED)
            continue;
        if (c)
            forget(all, c);
        add(all, p, BY_CONFIG, CONNECTION_AWAITED);
    }
}

void connections_recall(struct connections *all, const struct patch_list *remembered)
{
    for (struct connection *c = all->records; c < all->records + all->span; c++) {
        if (c->origin != BY_HAND || !c->standing || is_listed(remembered, &c->patch))
            continue;
        c->origin = BY_PROGRAM;
        c->standing = c->standing == CONNECTION_STANDS ? CONNECTION_STANDS : CONNECTION_NONE;
    }
    for (size_t i = 0; i < remembered->count; i++) {
        const struct patch *p = &remembered->patches[i];
        struct connection *c = connections_find(all, p->channel, p->port);
        if (!c)
            add(all, p, BY_HAND, CONNECTION_AWAITED);
        else if (c->origin == BY_CONFIG)
            patches_tell(&all->post, p, false);
        else
            c->origin = BY_HAND;
    }
}

/* That of the port's client; or else the oldest. */
static struct arrival *arrival_of(struct connections *all, const char *port, uint32_t *client)
{
    struct arrival *oldest = all->arrivals;
    *client = text_hash_on(TEXT_FIRST_HASH, port, strcspn(port, ":"));
    for (struct arrival *a = all->arrivals; a < all->arrivals + COUNT(all->arrivals); a++) {
        if (a->client == *client)
            return a;
        oldest = a->at_s < oldest->at_s ? a : oldest;
    }
    return oldest;
}

static bool is_by_hand(struct connections *all, const struct graph_event *e)
{
    uint32_t client;
    const struct arrival *a = arrival_of(all, e->patch.port, &client);
    if (e->maker != MAKER_UNKNOWN)
        return e->maker == MAKER_TOOL;
    return e->at_s - all->began_s > MANAGERS_REACT_S &&
           (a->client != client || e->at_s - a->at_s > PROGRAMS_SET_UP_S);
}

static void note_joined(struct connections *all, const struct graph_event *e)
{
    struct connection *c = connections_find(all, e->patch.channel, e->patch.port);
    if (!c && (c = add(all, &e->patch, BY_PROGRAM, CONNECTION_STANDS)) && is_by_hand(all, e)) {
        c->origin = BY_HAND;
        patches_tell(&all->post, &c->patch, true);
    }
    if (c && c->standing != CONNECTION_UNWANTED)
        c->standing = CONNECTION_STANDS;
}

static void part(struct connections *all, struct connection *c, enum maker maker, double at_s)
{
    if (c->origin == BY_CONFIG) {
        await(c);
    } else if (c->origin == BY_PROGRAM || maker == MAKER_TOOL) {
        forget(all, c);
    } else {
        c->standing = CONNECTION_CUT;
        c->due_s = at_s + LEAVES_WITHIN_S;
    }
}

static void note_port(struct connections *all, const struct graph_event *e)
{
    uint32_t client;
    struct arrival *a = arrival_of(all, e->patch.port, &client);
    if (e->kind == GRAPH_PORT_CAME)
        *a = (struct arrival){client, e->at_s};
    for (struct connection *c = all->records; c < all->records + all->span; c++) {
        if (!c->standing || c->standing == CONNECTION_UNWANTED ||
            strcmp(c->patch.port, e->patch.port) != 0)
            continue;
        bool has_left = e->kind == GRAPH_PORT_LEFT;
        if (has_left &&
            (c->origin == BY_PROGRAM || (c->standing == CONNECTION_CUT && e->at_s > c->due_s)))
            forget(all, c);
        else if (has_left || c->standing == CONNECTION_AWAITED)
            await(c);
        c->port_was_away = c->standing == CONNECTION_AWAITED;
    }
}

void connections_note(struct connections *all, const struct graph_event *e)
{
    struct connection *c = connections_find(all, e->patch.channel, e->patch.port);
    if (e->kind == GRAPH_JOINED)
        note_joined(all, e);
    else if (e->kind != GRAPH_PARTED)
        note_port(all, e);
    else if (c && (c->standing == CONNECTION_STANDS || c->standing == CONNECTION_CUT))
        part(all, c, e->maker, e->at_s);
}

static void see_standing(struct connections *all, struct connection *c, struct sighting sighting)
{
    c->standing = CONNECTION_STANDS;
    c->refusals = 0;
    c->port_was_away = false;
    if (c->patch.is_alone == !sighting.has_others)
        return;
    c->patch.is_alone = !sighting.has_others;
    if (c->origin == BY_HAND)
        patches_tell(&all->post, &c->patch, true);
}

static enum deed step_awaited(struct connections *all, struct connection *c,
                              struct sighting sighting, double now_s)
{
    bool is_guarded =
        c->origin != BY_CONFIG && all->feeds_others && c->patch.is_alone && !sighting.is_hardware;
    if (sighting.is_there ? is_guarded && sighting.has_others : c->origin == BY_PROGRAM) {
        forget(all, c);
        return DEED_NONE;
    }
    if (!sighting.is_there || c->port_was_away) {
        c->refusals = 0;
        c->due_s = sighting.is_there ? now_s + is_guarded * WIRES_ITSELF_WITHIN_S : INFINITY;
        c->port_was_away = !sighting.is_there;
    }
    if (now_s < c->due_s)
        return DEED_NONE;
    c->due_s = now_s + fmin(FIRST_PAUSE_S * pow(2, c->refusals++), MAX_PAUSE_S);
    return DEED_CONNECT;
}

enum deed connection_step(struct connections *all, struct connection *c, struct sighting sighting,
                          double now_s)
{
    if (c->standing == CONNECTION_UNWANTED) {
        c->standing = CONNECTION_NONE;
        return sighting.is_connected ? DEED_DISCONNECT : DEED_NONE;
    }
    if (c->standing && sighting.is_connected)
        see_standing(all, c, sighting);
    else if (c->standing == CONNECTION_STANDS)
        part(all, c, MAKER_UNKNOWN, now_s);
    else if (c->standing == CONNECTION_CUT && now_s >= c->due_s)
        forget(all, c);
    return c->standing == CONNECTION_AWAITED ? step_awaited(all, c, sighting, now_s) : DEED_NONE;
}

void connection_rename(struct connections *all, struct connection *c, const char *port)
{
    struct patch patch = c->patch;
    bool is_by_hand = c->origin == BY_HAND;
    text_copy(patch.port, sizeof patch.port, port);
    forget(all, c);
    if (is_by_hand && !connections_find(all, patch.channel, port) &&
        add(all, &patch, BY_HAND, CONNECTION_AWAITED))
        patches_tell(&all->post, &patch, true);
}

void connections_end(struct connections *all)
{
    for (struct connection *c = all->records; c < all->records + all->span; c++)
        if (c->standing == CONNECTION_CUT)
            forget(all, c);
}
