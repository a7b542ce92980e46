#include "supervisor/card_scan.h"

#include <string.h>

#include "config/card_rules.h"
#include "supervisor/hotplug.h"

#define PROBE_RESTART_S 0.5

/* Reads a probe's messages, and reaps it if it has ended. Returns whether anything has changed. */
static bool observe_probe(struct probe *probe, double now_s)
{
    struct server_facts *facts = &probe->facts;
    bool has_ended = os_has_ended(&probe->process, &(struct message){""}), has_changed = has_ended;
    while (os_receive(&probe->process, &facts->probe, sizeof facts->probe))
        has_changed = facts->has_answered = true;
    if (has_ended) {
        os_forget(&probe->process);
        facts->probe = (struct probe_status){.can_be_pipewire = facts->probe.can_be_pipewire};
    }
    facts->managed_s = facts->probe.has_session_manager ? fmin(facts->managed_s, now_s) : INFINITY;
    return has_changed;
}

/* Runs the probe for a section's server, or none if that is NULL. Returns whether anything has
 * changed. */
static bool update_probe(struct supervisor *s, struct probe *probe, const struct end_config *server,
                         bool servers_changed)
{
    bool has_changed = probe->process.pid && observe_probe(probe, s->now_s);
    if (!server || !end_configs_share_server(&probe->server, server)) {
        probe->facts.has_answered = false;
        if (probe->process.pid) {
            os_kill(&probe->process);
            return has_changed;
        }
        *probe = (struct probe){.facts.managed_s = INFINITY};
        if (!server)
            return has_changed;
        probe->server = *server;
    }
    bool is_needed = !probe->facts.has_answered || probe->facts.probe.can_be_pipewire;
    if (probe->process.pid && servers_changed)
        os_wake_probe(&probe->process);
    if (!probe->process.pid && is_needed && s->now_s >= probe->start_at_s) {
        probe->start_at_s = s->now_s + PROBE_RESTART_S;
        os_start_probe(&probe->process, &probe->server);
    }
    if (!probe->process.pid && is_needed)
        supervisor_wake_by(s, probe->start_at_s);
    return has_changed;
}

/* Sets a bit for each of the card's streams that one of our ends has open. */
static void find_our_devices(const struct model *m, const struct present_card *card,
                             uint32_t devices[2])
{
    for (size_t i = 0; i < m->end_count; i++) {
        const struct end *e = m->ends[i];
        const struct device_lookup *lookup = &e->status.lookup;
        if (end_is_open(e) && lookup->has_card && lookup->card == card->card.number &&
            lookup->device >= 0 && lookup->device < MAX_CARD_DEVICES)
            devices[e->spec.side == FROM] |= 1U << lookup->device;
    }
}

static void review_card(struct supervisor *s, struct present_card *card)
{
    const struct config *config = s->model.config;
    const struct card_rule *rule = card_rule_for(config, &card->card, &(bool){false});
    const struct end_config *server = rule ? &rule->defaults.end[TO] : NULL;
    struct probe *probe = rule ? &s->probes[rule - config->rules] : NULL;
    struct card_users users = {0};
    if (rule) {
        uint32_t our_devices[2] = {0};
        find_our_devices(&s->model, card, our_devices);
        users = os_card_users(&card->card, our_devices, server, &probe->jackd_pid);
        bool may_be_either = server->scheme == SCHEME_JACK &&
                             (!probe->facts.has_answered || probe->facts.probe.can_be_pipewire);
        probe->facts.jackd_runs = may_be_either && os_jackd_runs(server);
    }
    struct present_card before = *card;
    s->review_at_s =
        fmin(s->review_at_s,
             card_claim_update(card, server, probe ? &probe->facts : NULL, &users, s->now_s));
    s->needs_plan |=
        card->claim != before.claim || card->server_kind != before.server_kind ||
        memcmp(card->servers_devices, before.servers_devices, sizeof before.servers_devices) != 0;
}

void card_scan_update(struct supervisor *s, unsigned events, bool ends_have_changed)
{
    static struct sound_card found[MAX_CARDS];
    struct model *m = &s->model;
    bool needs_review = events || ends_have_changed || s->now_s >= s->review_at_s;
    for (size_t i = 0; i < MAX_CARD_RULES; i++) {
        const struct end_config *server = i < m->config->rule_count && !s->is_stopping
                                              ? &m->config->rules[i].defaults.end[TO]
                                              : NULL;
        if (server || s->probes[i].server.kind)
            needs_review |= update_probe(s, &s->probes[i], server, events & HOTPLUG_SERVER);
    }
    if (events & HOTPLUG_CARD)
        s->needs_plan |=
            card_table_update(&m->cards, found, os_list_cards(found), &m->state, s->now_s);
    if (needs_review) {
        s->review_at_s = INFINITY;
        for (size_t i = 0; i < m->cards.count; i++)
            review_card(s, &m->cards.cards[i]);
    }
    supervisor_wake_by(s, s->review_at_s);
}

bool card_scan_has_probes(const struct supervisor *s)
{
    for (size_t i = 0; i < MAX_CARD_RULES; i++)
        if (s->probes[i].process.pid)
            return true;
    return false;
}
