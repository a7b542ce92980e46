#include "supervisor/pickup.h"

#include <errno.h>
#include <math.h>
#include <signal.h>
#include <string.h>
#include <sys/inotify.h>
#include <unistd.h>

#include "common/log.h"
#include "config/card_rules.h"
#include "jack/sockets.h"

#define SETTLE_S 0.35 /* for udev to set the permissions, and a [bridge] to find its card */
#define RESCAN_S 10   /* in case an event was missed */
#define BLIND_RESCAN_S 1
#define REVIEW_S 0.5

void pickup_init(struct pickup *p)
{
    *p = (struct pickup){.watch = inotify_init1(IN_NONBLOCK | IN_CLOEXEC),
                         .scan_at_s = now_s() + SETTLE_S};
}

void pickup_close(struct pickup *p)
{
    if (p->watch >= 0)
        close(p->watch);
}

/* /dev/snd itself comes and goes with the cards. */
static void scan(struct pickup *p)
{
    bool watching = inotify_add_watch(p->watch, "/dev", IN_CREATE) >= 0;
    inotify_add_watch(p->watch, "/dev/snd", IN_CREATE | IN_DELETE);
    p->count = cards_list(p->cards);
    p->scan_at_s = now_s() + (watching ? RESCAN_S : BLIND_RESCAN_S);
    p->review_at_s = 0;
    for (int number = 0; number < MAX_CARDS; number++)
        if (p->logged[number][FROM] || p->logged[number][TO])
            for (enum side side = FROM; side < SIDES; side++)
                p->logged[number][side] &= card_read(number, &(struct sound_card){0});
}

static bool is_named(const struct fleet *f, struct stream_id stream, enum side side)
{
    for (size_t i = 0; i < f->count; i++) {
        const struct endpoint_report *report = &f->bridges[i]->memory->worker[side].endpoint;
        if (!f->bridges[i]->follows_card && report->card == stream.card &&
            report->device == stream.device)
            return true;
    }
    return false;
}

/* PipeWire's socket may be systemd's, and so tells nothing of its process. */
static bool is_the_servers(struct stream_id stream, const struct end_config *server, pid_t *known)
{
    char program[32];
    pid_t owner = stream_owner(stream);
    if (owner && server->scheme == SCHEME_PIPEWIRE) {
        program_name(owner, program, sizeof program);
        return strcmp(program, "pipewire") == 0;
    }
    if (stream_is_open(stream) && (*known <= 0 || (kill(*known, 0) && errno == ESRCH)))
        *known = jack_listener(server);
    return stream_is_open(stream) && stream_is_held_by(stream, *known);
}

static bool was_removed(const struct fleet *f, const char *name)
{
    for (size_t i = 0; i < f->removed_count; i++)
        if (strcmp(f->removed[i], name) == 0)
            return true;
    return false;
}

/* Returns whether that direction of the card is to have the bridge that it puts into `config`. */
static bool is_due(struct pickup *p, const struct fleet *f, const struct sound_card *card,
                   enum side side, struct bridge_config *config)
{
    const struct card_rule *rule = card_rule_for(f->config, card);
    struct stream_id stream = {card->number, card_first_device(card, side == FROM), side == FROM};
    if (!rule || !card_rule_bridge(rule, card, side, config) || was_removed(f, config->name) ||
        is_named(f, stream, side))
        return false;
    const struct bridge *b = fleet_named(f, config->name);
    return (b && b->follows_card && b->child[side].news.is_open) ||
           !is_the_servers(stream, &rule->model.end[TO], &p->servers[rule - f->config->rules]);
}

static void add(struct pickup *p, struct fleet *f, const struct sound_card *card, enum side side,
                const struct bridge_config *config)
{
    struct message error;
    struct bridge *b = fleet_add(f, config, &error);
    bool *logged = &p->logged[card->number % MAX_CARDS][side];
    if (b) {
        b->follows_card = true;
        log_line(LOG_LEVEL_INFO, "bridge %s: starting, for the card \"%s\"", config->name,
                 card->name);
    } else if (!*logged) {
        log_line(LOG_LEVEL_WARNING, "the card \"%s\" gets no bridge %s: %s", card->name,
                 config->name, error.text);
    }
    *logged = !b;
}

static void review(struct pickup *p, struct fleet *f, bool reloaded)
{
    struct bridge_config config;
    for (size_t i = 0; i < f->count; i++)
        f->bridges[i]->card_is_gone = f->bridges[i]->follows_card;
    for (size_t i = 0; i < p->count * SIDES; i++) {
        if (!is_due(p, f, &p->cards[i / SIDES], i % SIDES, &config))
            continue;
        struct bridge *b = fleet_named(f, config.name);
        if (!b || !b->follows_card) {
            add(p, f, &p->cards[i / SIDES], i % SIDES, &config);
            continue;
        }
        b->card_is_gone = false;
        if (reloaded || strcmp(b->file.end[i % SIDES].address, config.end[i % SIDES].address) != 0)
            bridge_reload(b, &config);
    }
    for (size_t i = f->count; i-- > 0;)
        if (f->bridges[i]->card_is_gone)
            fleet_remove(f, f->bridges[i]);
    p->review_at_s = f->config->rule_count && p->count ? now_s() + REVIEW_S : INFINITY;
}

void pickup_tend(struct pickup *p, struct fleet *fleet)
{
    char events[4096];
    bool reloaded = p->reloads != fleet->reloads;
    p->reloads = fleet->reloads;
    if (reloaded) {
        memset(p->servers, 0, sizeof p->servers);
        p->scan_at_s = fmin(p->scan_at_s, now_s() + SETTLE_S);
    }
    while (p->watch >= 0 && read(p->watch, events, sizeof events) > 0)
        p->scan_at_s = fmin(p->scan_at_s, now_s() + SETTLE_S);
    if (fleet->config->rule_count && now_s() >= p->scan_at_s)
        scan(p);
    if (reloaded || now_s() >= p->review_at_s)
        review(p, fleet, reloaded);
}
