#include "supervisor/pickup.h"

#include <errno.h>
#include <signal.h>
#include <string.h>

#include "backend/sockets.h"
#include "cards/cards.h"
#include "config/card_rules.h"

#define SETTLE_S 0.35 /* for udev to set the permissions, and a [bridge] to find its card */

static bool is_same(const struct sound_card *a, const struct sound_card *b)
{
    return a->number == b->number && strcmp(a->model, b->model) == 0 &&
           strcmp(a->serial, b->serial) == 0 && strcmp(a->port, b->port) == 0;
}

/* Some makers give all their cards one serial number. Once two were seen, it is never trusted. */
static void identify(struct present_card *p, const struct sound_card *all, size_t count,
                     struct store *store)
{
    card_identity(&p->card, true, p->identity);
    for (size_t i = 0; i < count && p->card.serial[0]; i++)
        if (strcmp(all[i].port, p->card.port) != 0 && strcmp(all[i].model, p->card.model) == 0 &&
            strcmp(all[i].serial, p->card.serial) == 0)
            store_put(store, TABLE_TWINS, p->identity, json_true());
    if (store_get(store, TABLE_TWINS, p->identity))
        card_identity(&p->card, false, p->identity);
}

bool pickup_scan(struct pickup *p, struct store *store)
{
    static struct sound_card found[MAX_CARDS];
    struct census *census = &p->census;
    bool is_known[MAX_CARDS] = {false}, has_changed = false;
    size_t count = cards_list(found), kept = 0;
    for (size_t i = 0; i < census->count; i++) {
        size_t at = 0;
        while (at < count && !is_same(&found[at], &census->cards[i].card))
            at++;
        has_changed |= at == count || !card_equals(&found[at], &census->cards[i].card);
        if (at == count)
            continue;
        is_known[at] = true;
        census->cards[kept] = census->cards[i];
        census->cards[kept++].card = found[at];
    }
    for (size_t i = 0; i < count; i++) {
        if (is_known[i])
            continue;
        census->cards[kept] = (struct present_card){found[i], .came_s = now_s()};
        identify(&census->cards[kept++], found, count, store);
        has_changed = true;
    }
    census->count = kept;
    return has_changed;
}

bool pickup_tend_scouts(struct pickup *p, const struct config *config, bool is_nudged)
{
    bool has_news = false;
    for (size_t i = 0; i < MAX_CARD_RULES; i++)
        has_news |=
            scout_tend(&p->scouts[i],
                       config && i < config->rule_count ? &config->rules[i].defaults.end[TO] : NULL,
                       is_nudged);
    return has_news;
}

static bool is_ours(struct stream_id stream, struct bridge *const *bridges, size_t count)
{
    for (size_t i = 0; i < count; i++) {
        const struct child *c = &bridges[i]->child[stream.captures ? FROM : TO];
        if (c->news.is_open && c->report->endpoint.card == stream.card &&
            c->report->endpoint.device == stream.device)
            return true;
    }
    return false;
}

static bool is_the_desktops(struct stream_id stream)
{
    char program[32];
    program_name(stream_owner(stream), program, sizeof program);
    return strcmp(program, "pipewire") == 0 || strcmp(program, "pulseaudio") == 0;
}

static bool is_the_servers(struct stream_id stream, const struct end_config *server, pid_t *known)
{
    if (*known <= 0 || (kill(*known, 0) && errno == ESRCH))
        *known = jack_listener(server);
    return stream_is_held_by(stream, *known);
}

/* Claiming a card takes all of it from the desktop, whichever stream that has open. */
static void review_streams(struct present_card *card, const struct end_config *server, pid_t *known,
                           struct bridge *const *bridges, size_t count)
{
    bool we_use = false, desktop_uses = false;
    for (int i = 0; i < 2 * MAX_CARD_DEVICES; i++) {
        struct stream_id stream = {card->card.number, i / 2, i % 2};
        if (!(card->card.devices[i % 2] >> i / 2 & 1))
            continue;
        if (is_ours(stream, bridges, count))
            we_use = true;
        else if (stream_is_open(stream) && is_the_servers(stream, server, known))
            card->servers_devices[i % 2] |= 1U << i / 2;
        else
            desktop_uses |= is_the_desktops(stream);
    }
    if (desktop_uses && !we_use)
        card->claim = CLAIM_DESKTOP_USES;
}

bool pickup_review(struct pickup *p, const struct config *config, struct bridge *const *bridges,
                   size_t count)
{
    bool has_changed = false;
    p->review_at_s = INFINITY;
    for (size_t i = 0; i < count * SIDES; i++) {
        const struct bridge *b = bridges[i / SIDES];
        const struct endpoint_report *report = &b->child[i % SIDES].report->endpoint;
        if (b->source != SOURCE_CARD && !b->has_new_ends)
            has_changed |= census_note_lookup(&p->census, &b->current.end[i % SIDES], i % SIDES,
                                              report->card, report->device);
    }
    for (struct present_card *c = p->census.cards; c < p->census.cards + p->census.count; c++) {
        const struct card_rule *rule = card_rule_for(config, &c->card, &(bool){false});
        struct present_card was = *c;
        c->claim = CLAIM_NONE;
        c->servers_devices[0] = c->servers_devices[1] = 0;
        if (rule && now_s() < c->came_s + SETTLE_S) {
            c->claim = CLAIM_TOO_NEW;
            p->review_at_s = fmin(p->review_at_s, c->came_s + SETTLE_S);
        } else if (rule) {
            size_t at = (size_t)(rule - config->rules);
            p->review_at_s =
                fmin(p->review_at_s, scout_judge(&p->scouts[at], &rule->defaults.end[TO], c));
            if (c->server_kind == SERVER_JACKD)
                review_streams(c, &rule->defaults.end[TO], &p->servers[at], bridges, count);
        }
        has_changed |= c->claim != was.claim || c->server_kind != was.server_kind ||
                       c->servers_devices[0] != was.servers_devices[0] ||
                       c->servers_devices[1] != was.servers_devices[1];
    }
    return has_changed;
}
