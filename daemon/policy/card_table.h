/* The cards that are plugged in, and what is known about each. */
#ifndef VERNIER_POLICY_CARD_TABLE_H
#define VERNIER_POLICY_CARD_TABLE_H

#include "cards/card.h"
#include "ipc/status.h"
#include "state/state.h"

/* Why [cards] may not have a card, whatever its rule says. */
enum card_claim {
    CLAIM_NONE,
    CLAIM_TOO_NEW,          /* others have not had the time to claim it */
    CLAIM_AWAITS_PIPEWIRE,  /* the server is PipeWire, which may yet take it */
    CLAIM_PIPEWIRE_MANAGES, /* the server is PipeWire, and has taken it */
    CLAIM_DESKTOP_USES,     /* the server is a jackd, and the desktop is using the card just now */
};

struct present_card {
    struct sound_card card;
    char identity[IDENTITY_BYTES];
    double plugged_s; /* when it was first seen */
    enum card_claim claim;
    enum server_kind server_kind; /* what its rule's server turned out to be */
    uint32_t servers_devices[2];  /* those that this server has open, as in struct sound_card */
};

/* What an address stood for when a worker last looked it up. */
struct lookup {
    char address[END_ADDRESS_BYTES];
    enum side side;
    char identity[IDENTITY_BYTES]; /* of the card; empty if the address ends in none */
    struct device_lookup device;
    bool is_exclusive; /* it ends in no card, and a second open found it busy */
};

struct card_table {
    struct present_card cards[MAX_CARDS]; /* in the order in which they were plugged in */
    size_t count;
    struct lookup lookups[2 * MAX_BRIDGES * SIDES]; /* a circular buffer */
    size_t lookup_count;                            /* that were ever added */
};

/* What an address stands for. */
struct card_device {
    const struct present_card *card; /* NULL if it is no card, or one that is not there */
    int device;
    int subdevice;     /* -1 for any that is free */
    bool is_direct;    /* no plugin on the way changes the sound */
    bool is_exclusive; /* a second open of the same address is known to find it busy */
};

/* Brings the table up to date with a scan. Cards that share a serial number are noted in `state`.
 * Returns whether anything has changed. */
bool card_table_update(struct card_table *t, const struct sound_card *found, size_t count,
                       struct state *state, double now_s);

/* These two record what a worker has found out about an address.
 * Each returns whether that is new. */
bool card_table_note_lookup(struct card_table *t, const struct end_config *end, enum side side,
                            const struct device_lookup *found);
bool card_table_note_exclusive(struct card_table *t, const struct end_config *end, enum side side);

struct card_device card_table_find(const struct card_table *t, const struct end_config *end,
                                   enum side side);

#endif
