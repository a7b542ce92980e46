/* The cards that are plugged in, and what is known of each. Plain data. */
#ifndef VERNIER_ROSTER_CENSUS_H
#define VERNIER_ROSTER_CENSUS_H

#include "cards/card.h"
#include "config/config.h"

/* Why [cards] may not have a card, whatever its rule says. */
enum card_claim {
    CLAIM_NONE,
    CLAIM_TOO_NEW,          /* others have yet to say whether it is theirs */
    CLAIM_AWAITS_PIPEWIRE,  /* the server is PipeWire, and has yet to say */
    CLAIM_PIPEWIRE_MANAGES, /* and is the server */
    CLAIM_DESKTOP_USES,     /* just now, beside a jackd */
};

struct present_card {
    struct sound_card card;
    char identity[IDENTITY_BYTES];
    double came_s;
    enum card_claim claim;
    enum server_kind server_kind; /* to its rule's server */
    uint32_t servers_devices[2];  /* that this server holds, as in struct sound_card */
};

/* What an address stood for when a worker last looked it up. */
struct lookup {
    char address[END_ADDRESS_BYTES], identity[IDENTITY_BYTES];
    enum side side;
    int device;
};

struct census {
    struct present_card cards[MAX_CARDS]; /* in the order in which they came */
    size_t count;
    struct lookup lookups[2 * MAX_BRIDGES * SIDES];
    size_t lookup_count; /* that were ever made; the oldest make way */
};

/* One direction of a device. `card` is NULL for none. */
struct card_device {
    const struct present_card *card;
    int device;
};

/* Returns whether that is news. */
bool census_note_lookup(struct census *c, const struct end_config *end, enum side side, int card,
                        int device);

struct card_device census_find(const struct census *c, const struct end_config *end,
                               enum side side);

#endif
