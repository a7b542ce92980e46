/* A description of one of the kernel's sound cards, as plain data. */
#ifndef VERNIER_CARDS_CARD_H
#define VERNIER_CARDS_CARD_H

#include "base.h"

#define MAX_CARDS 64
#define MAX_CARD_DEVICES 32
#define CARD_ID_BYTES 16
#define IDENTITY_BYTES 224

/* One direction of one of a card's devices. */
struct stream_id {
    int card;
    int device;
    bool captures;
};

/* The arrays of bits are indexed by direction, 0 for playback and 1 for capture. */
struct sound_card {
    int number;
    char id[CARD_ID_BYTES];      /* as in hw:CARD=ID */
    char name[48];               /* as its maker gives it */
    uint32_t devices[2];         /* a bit for each device that has this direction */
    uint32_t many_substreams[2]; /* a bit for each of those that can be open several times */
    bool is_usb;
    bool is_loopback; /* it is snd-aloop */
    char model[64];   /* the same for two cards of one kind, unlike their IDs */
    char port[32];    /* where it is plugged in, as in 1-2.3 */
    char serial[128]; /* its USB serial number; empty if it has none */
    double packet_s;  /* the interval between USB packets; 0 on another bus */
};

static inline bool card_has_stream(const struct sound_card *card, int device, bool captures)
{
    return card->devices[captures] >> device & 1;
}

/* Returns the lowest device that has this direction, or -1. */
int card_first_device(const struct sound_card *card, bool captures);

/* Tells whether two scans found the same physical card, under the same number. */
bool card_is_same(const struct sound_card *a, const struct sound_card *b);

/* Tells whether two scans of one card agree. A card's name and devices may come late. */
bool card_equals(const struct sound_card *a, const struct sound_card *b);

/* Writes what tells this card from every other, on any day: its model and its serial number, or its
 * model and its port if it has no serial number that can be trusted. */
void card_identity(const struct sound_card *card, bool trusts_serial,
                   char identity[IDENTITY_BYTES]);

#endif
