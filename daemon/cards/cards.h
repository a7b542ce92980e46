/* The kernel's sound cards, as /sys and their control devices show them. Nothing is opened that
 * another program could want, and nothing here needs alsa-lib or /proc/asound. */
#ifndef VERNIER_CARDS_CARDS_H
#define VERNIER_CARDS_CARDS_H

#include "cards/streams.h"

#define MAX_CARDS 64
#define MAX_CARD_DEVICES 32
#define CARD_ID_BYTES 16
#define IDENTITY_BYTES 224
#define CARD_FOLDER "/dev/snd"

struct sound_card {
    int number;
    char id[CARD_ID_BYTES], name[48]; /* as in hw:CARD=ID; and as its maker gives it */
    uint32_t devices[2];              /* a bit for each that plays; for each that captures */
    bool is_usb, is_loopback;
    char model[64];             /* the same for two of a kind, whichever came first */
    char port[32], serial[128]; /* where it is plugged in; on USB, and it may be empty */
    double packet_s;            /* on USB, the time of a packet */
};

/* Takes room for MAX_CARDS, and returns how many there are. */
size_t cards_list(struct sound_card *cards);

/* Fails for a card that is not there, or has no streams yet. */
bool card_read(int number, struct sound_card *card);

bool card_equals(const struct sound_card *a, const struct sound_card *b);

/* What tells it from every other card, on any day: its serial number if it has one and that is to
 * be trusted, else its port. */
void card_identity(const struct sound_card *card, bool trusts_serial,
                   char identity[IDENTITY_BYTES]);

/* -1 if it has none in that direction. */
int card_first_device(const struct sound_card *card, bool captures);

/* Gives a descriptor, or a negative errno value. */
int card_open_control(int number);

/* Whether any program has it open. */
bool stream_is_open(struct stream_id stream);
bool card_is_in_use(int number);

#endif
