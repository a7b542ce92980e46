#include "supervisor/bridges.h"

#include <assert.h>
#include <stdlib.h>
#include <string.h>

#include "policy/bridge_plan.h"
#include "policy/end_plan.h"
#include "policy/sharing.h"

#define NO_MEMORY_RETRY_S 1

/* The workers see the link leave their commands, fade it out, and unmap it. */
static void drop_link(struct bridge *b)
{
    struct supervised_bridge *own = supervised_bridge_of(b);
    if (own->link.memory) {
        own->earlier = bridge_counters(b);
        os_link_file_free(&own->link);
    }
    b->link_id = 0;
    b->growth = (struct growth){.resets = b->growth.resets};
    for (enum side side = FROM; side < SIDES; side++)
        b->sides[side].link = (struct link_status){0};
}

static void free_bridge(struct bridge *b)
{
    drop_link(b);
    bridge_config_free_ports(&b->base);
    free(supervised_bridge_of(b));
}

/* Returns NULL when out of memory. */
static struct bridge *new_bridge(struct supervisor *s, const struct desired_bridge *desired)
{
    struct supervised_bridge *own = calloc(1, sizeof *own);
    if (!own || !bridge_follow(&own->bridge, desired)) {
        free(own);
        return NULL;
    }
    own->bridge.waiting_since_s = s->now_s;
    own->bridge.need_lower_since_s = INFINITY;
    if (desired->source == SOURCE_CARD)
        supervisor_log(s, LOG_LEVEL_INFO, "bridge", desired->config.name,
                       "starting, for the card \"%s\"",
                       desired->devices[desired->devices[FROM].card ? FROM : TO].card->card.name);
    return &own->bridge;
}

/* Replaces the model's bridges with the desired ones. Each that exists already carries on. */
static void follow_desired(struct supervisor *s)
{
    struct model *m = &s->model;
    struct bridge *next[MAX_BRIDGES];
    size_t count = 0;
    for (const struct desired_bridge *desired = s->desired.entries;
         desired < s->desired.entries + s->desired.count; desired++) {
        size_t at = 0;
        while (at < m->bridge_count && !(m->bridges[at] && bridge_is(m->bridges[at], desired)))
            at++;
        if (at < m->bridge_count) {
            next[count] = m->bridges[at];
            m->bridges[at] = NULL;
            s->needs_plan |= !bridge_follow(next[count], desired);
        } else {
            next[count] = new_bridge(s, desired);
            s->needs_plan |= !next[count];
        }
        count += next[count] != NULL;
    }
    for (size_t i = 0; i < m->bridge_count; i++) {
        if (m->bridges[i]) {
            supervisor_log(s, LOG_LEVEL_INFO, "bridge", m->bridges[i]->config.name, "stopping");
            free_bridge(m->bridges[i]);
        }
    }
    for (m->bridge_count = 0; m->bridge_count < count; m->bridge_count++)
        m->bridges[m->bridge_count] = next[m->bridge_count];
}

static size_t free_clock_slot(const struct model *m)
{
    bool is_taken[MAX_ENDS + 1] = {false};
    size_t slot = 0;
    for (size_t i = 0; i < m->end_count; i++)
        is_taken[supervised_end_of(m->ends[i])->clock_slot] = true;
    while (is_taken[slot])
        slot++;
    return slot;
}

/* Adds an end for one side of a bridge. Returns NULL when out of memory. */
static struct end *new_end(struct supervisor *s, struct bridge *first, enum side side)
{
    struct model *m = &s->model;
    struct supervised_end *own = calloc(1, sizeof *own);
    if (!own || !(own->memory = os_end_memory_new())) {
        free(own);
        return NULL;
    }
    assert(m->end_count < MAX_ENDS);
    struct end *e = &own->end;
    own->clock_slot = free_clock_slot(m);
    e->members[e->member_count++] = first;
    e->spec = end_spec_for(e, side);
    e->card = -1;
    e->created_s = s->now_s;
    e->open_s = -INFINITY;
    e->clock_id = s->last_clock_id += 2;
    bool opens_card_early = e->spec.config.scheme == SCHEME_JACK &&
                            first->config.end[other_side(side)].kind == END_ALSA;
    e->server_was_listening = opens_card_early && os_jackd_runs(&e->spec.config);
    m->ends[m->end_count++] = e;
    return e;
}

/* Gives every bridge its end at one side. It is NULL if a new one could not be made. */
static void assign_ends(struct supervisor *s, enum side side)
{
    struct assignment assignments[MAX_BRIDGES];
    struct model *m = &s->model;
    sharing_assign(m, side, assignments);
    for (size_t i = 0; i < m->bridge_count; i++) {
        struct bridge *b = m->bridges[i];
        struct assignment *first = &assignments[assignments[i].first];
        if (first == &assignments[i] && !first->end)
            first->end = new_end(s, b, side);
        if (b->sides[side].end != first->end)
            b->needs_new_link = b->sides[side].is_new = true;
        b->sides[side].end = first->end;
        if (side == FROM || !b->conflict.text[0])
            b->conflict = assignments[i].conflict;
    }
}

/* A card's estimator must not carry on from another card's, so the clock's id changes with the
 * card. */
static void note_card(struct supervisor *s, struct end *e, const struct bridge_side *first)
{
    uint32_t identity = first->identity[0] ? text_hash(first->identity) : e->card_identity;
    if (e->card_identity && identity != e->card_identity)
        e->clock_id = s->last_clock_id += 2;
    e->card_identity = identity;
    e->card = first->card;
}

/* Fills in the ends' members. A bridge that lacks an end is dropped until the next plan. */
static void collect_members(struct supervisor *s)
{
    struct model *m = &s->model;
    size_t kept = 0;
    for (size_t i = 0; i < m->end_count; i++)
        m->ends[i]->member_count = 0;
    for (size_t i = 0; i < m->bridge_count; i++) {
        struct bridge *b = m->bridges[i];
        if (!b->sides[FROM].end || !b->sides[TO].end) {
            free_bridge(b);
            s->needs_plan = true;
            continue;
        }
        m->bridges[kept++] = b;
        for (enum side side = FROM; side < SIDES; side++) {
            struct end *e = b->sides[side].end;
            if (!e->member_count)
                note_card(s, e, &b->sides[side]);
            e->members[e->member_count++] = b;
        }
    }
    m->bridge_count = kept;
}

static void log_skipped_cards(struct supervisor *s)
{
    uint32_t hashes[COUNT(s->logged_skips)] = {0};
    for (size_t i = 0; i < s->desired.skipped_count; i++) {
        const struct skipped_card *skipped = &s->desired.skipped[i];
        struct message line;
        message_set(&line, "the card %s gets no bridge%s%s: %s", skipped->card,
                    skipped->bridge[0] ? " " : "", skipped->bridge, skipped->reason);
        hashes[i] = text_hash(line.text);
        bool is_new = !skipped->is_passing;
        for (size_t k = 0; k < COUNT(s->logged_skips); k++)
            is_new &= s->logged_skips[k] != hashes[i];
        if (is_new && log_limiter_admits(&s->log_limiter, skipped->card, &line, s->now_s))
            log_line(skipped->is_amiss ? LOG_LEVEL_WARNING : LOG_LEVEL_INFO, "%s", line.text);
    }
    memcpy(s->logged_skips, hashes, sizeof hashes);
}

void bridges_follow_plan(struct supervisor *s)
{
    struct model *m = &s->model;
    if (!bridges_have_room(s))
        return;
    s->needs_plan = false;
    desired_make(&s->desired, m->config, &m->cards, &m->overrides);
    log_skipped_cards(s);
    follow_desired(s);
    assign_ends(s, FROM);
    assign_ends(s, TO);
    collect_members(s);
    if (s->needs_plan)
        supervisor_wake_by(s, s->now_s + NO_MEMORY_RETRY_S);
}

void bridges_update_links(struct supervisor *s)
{
    for (size_t i = 0; i < s->model.bridge_count; i++) {
        struct bridge *b = s->model.bridges[i];
        struct supervised_bridge *own = supervised_bridge_of(b);
        for (enum side side = FROM; side < SIDES; side++)
            if (b->sides[side].end->status.caps.channels)
                b->sides[side].caps = b->sides[side].end->status.caps;
        bridge_plan(b);
        if (b->needs_new_link || b->life != BRIDGE_LINKED || b->channels != own->link_channels)
            drop_link(b);
        b->needs_new_link = false;
        if (b->life != BRIDGE_LINKED || b->link_id)
            continue;
        if (os_link_file_new(&own->link, b->config.name, b->channels)) {
            own->link_channels = b->channels;
            b->link_id = ++s->last_link_id;
            b->sound_s = s->now_s;
        } else {
            b->life = BRIDGE_BLOCKED;
            message_set(&b->blocked, "there is no memory for its buffer");
            supervisor_wake_by(s, s->now_s + NO_MEMORY_RETRY_S);
        }
    }
}

static void free_end(struct end *e)
{
    struct supervised_end *own = supervised_end_of(e);
    os_end_memory_free(own->memory);
    connection_list_free(&own->sent_list);
    free(own);
}

void bridges_free_retired_ends(struct supervisor *s)
{
    struct model *m = &s->model;
    size_t kept = 0;
    for (size_t i = 0; i < m->end_count; i++) {
        if (m->ends[i]->member_count || m->ends[i]->worker != WORKER_NONE)
            m->ends[kept++] = m->ends[i];
        else
            free_end(m->ends[i]);
    }
    m->end_count = kept;
}

void bridges_free_all(struct supervisor *s)
{
    struct model *m = &s->model;
    while (m->bridge_count)
        free_bridge(m->bridges[--m->bridge_count]);
    while (m->end_count)
        free_end(m->ends[--m->end_count]);
}
