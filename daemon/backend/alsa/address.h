/* Follows an ALSA name through alsa-lib's definitions, to the card that it stands for at this
 * moment. */
#ifndef VERNIER_BACKEND_ALSA_ADDRESS_H
#define VERNIER_BACKEND_ALSA_ADDRESS_H

#include "cards/cards.h"
#include "ipc/status.h"

struct pcm_address {
    char name[END_ADDRESS_BYTES]; /* for snd_pcm_open() */
    struct device_lookup lookup;
    bool is_card;  /* it names a card, whether that is there or not */
    bool has_plug; /* these three are as in struct pcm */
    bool is_desktop;
    bool lacks_clock;
};

/* Fails only for a usb: address that matches no card, or several. */
bool pcm_address_find(struct pcm_address *address, const struct end_config *end, bool captures,
                      struct message *why);

#endif
