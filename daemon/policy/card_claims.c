#include "policy/card_claims.h"

#include <math.h>
#include <string.h>

/* A new card is left alone for this long, so that udev can set its permissions, and a [bridge] with
 * a name from .asoundrc can find out that it is its own. */
#define SETTLE_S 0.35

/* PipeWire ignores a card that is busy when it first looks at it, so it gets this long
 * to take it. */
#define SESSION_MANAGER_S 6

static double claim_for_pipewire(struct present_card *card, const struct server_facts *facts,
                                 double now_s)
{
    double free_at_s = fmax(card->plugged_s, facts->managed_s) + SESSION_MANAGER_S;
    if (!facts->has_answered) {
        card->claim = CLAIM_TOO_NEW;
    } else if (facts->probe.is_connected && facts->probe.managed_cards >> card->card.number & 1) {
        card->claim = CLAIM_PIPEWIRE_MANAGES;
    } else if (now_s < free_at_s) {
        card->claim = CLAIM_AWAITS_PIPEWIRE;
        return free_at_s;
    }
    return INFINITY;
}

double card_claim_update(struct present_card *card, const struct end_config *server,
                         const struct server_facts *facts, const struct card_users *users,
                         double now_s)
{
    card->claim = CLAIM_NONE;
    memset(card->servers_devices, 0, sizeof card->servers_devices);
    if (!server)
        return INFINITY;
    if (now_s < card->plugged_s + SETTLE_S) {
        card->claim = CLAIM_TOO_NEW;
        return card->plugged_s + SETTLE_S;
    }
    bool is_jackd = server->scheme == SCHEME_JACK &&
                    (facts->jackd_runs || (facts->has_answered && !facts->probe.can_be_pipewire));
    card->server_kind = is_jackd ? SERVER_JACKD : SERVER_PIPEWIRE;
    if (!is_jackd)
        return claim_for_pipewire(card, facts, now_s);

    /* Reserving a card takes all of it from the desktop, whichever stream the desktop is using. */
    memcpy(card->servers_devices, users->servers_devices, sizeof card->servers_devices);
    if (users->has_desktop && !users->has_ours)
        card->claim = CLAIM_DESKTOP_USES;
    return INFINITY;
}
