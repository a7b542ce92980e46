/* Decides whether somebody else has a better claim to a card than [cards] has. */
#ifndef VERNIER_POLICY_CARD_CLAIMS_H
#define VERNIER_POLICY_CARD_CLAIMS_H

#include "policy/card_table.h"

/* What is known about the server of a [cards] section. */
struct server_facts {
    bool has_answered; /* the PipeWire probe has sent a status */
    struct probe_status probe;
    double managed_s; /* since when PipeWire has had a session manager; else infinity */
    bool jackd_runs;
};

/* Who has a card's streams open. */
struct card_users {
    bool has_ours;               /* one of our ends has one */
    bool has_desktop;            /* PipeWire or PulseAudio has one */
    uint32_t servers_devices[2]; /* those that the section's jackd has, as in struct sound_card */
};

/* Sets the card's claim, its kind of server, and the devices of it that the server has. `server` is
 * NULL for a card that no section matches. Returns a deadline. */
double card_claim_update(struct present_card *card, const struct end_config *server,
                         const struct server_facts *facts, const struct card_users *users,
                         double now_s);

#endif
