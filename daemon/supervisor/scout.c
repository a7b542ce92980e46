#include "supervisor/scout.h"

#include <string.h>

#include "backend/sockets.h"

/* PipeWire never takes a card that is busy when it comes to it. So it goes first. */
#define MANAGER_TAKES_S 6

static bool is_for(const struct scout *s, const struct end_config *server)
{
    return s->memory && server && end_configs_share_server(&s->config.end[TO], server);
}

bool scout_tend(struct scout *s, const struct end_config *server, bool is_nudged)
{
    bool has_news = child_tend(&s->child, &s->config.end[TO]);
    if (!s->child.pid && !is_for(s, server)) {
        shared_memory_free(s->memory, sizeof *s->memory);
        *s = (struct scout){.memory = server ? shared_memory_new(sizeof *s->memory) : NULL};
        if (!s->memory)
            return has_news;
        s->config.end[TO] = *server;
        s->child = (struct child){.report = &s->memory->worker[TO], .news.health = ENDPOINT_IDLE};
    }
    s->is_needless |= s->child.news.digest && !s->child.report->endpoint.is_pipewire;
    if (s->child.news.health != ENDPOINT_RUNNING)
        s->managed_s = INFINITY;
    else if (isinf(s->managed_s) || s->managed_s == 0)
        s->managed_s = now_s();
    if (s->is_needless || !is_for(s, server)) {
        child_stop(&s->child);
        return has_news;
    }
    s->nudges += is_nudged;
    struct worker_job job = {&s->config, TO, .orders.nudges = s->nudges, .memory = s->memory,
                             .is_scout = true};
    child_start_if_due(&s->child, &job);
    child_order(&s->child, &job.orders);
    return has_news;
}

double scout_judge(const struct scout *s, const struct end_config *server,
                   struct present_card *card)
{
    double free_at_s = fmax(card->came_s, s->managed_s) + MANAGER_TAKES_S;
    bool has_answered = is_for(s, server) && s->child.news.digest;
    bool is_jackd =
        server->scheme == SCHEME_JACK && ((has_answered && s->is_needless) || jackd_runs(server));
    card->server_kind = is_jackd ? SERVER_JACKD : SERVER_PIPEWIRE;
    if (is_jackd)
        return INFINITY;
    if (!has_answered)
        card->claim = CLAIM_TOO_NEW;
    else if (s->child.news.is_open &&
             s->child.report->endpoint.managed_cards >> card->card.number & 1)
        card->claim = CLAIM_PIPEWIRE_MANAGES;
    else if (now_s() < free_at_s)
        card->claim = CLAIM_AWAITS_PIPEWIRE;
    return card->claim == CLAIM_AWAITS_PIPEWIRE ? free_at_s : INFINITY;
}
