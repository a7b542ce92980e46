/* Finds what an address stands for at this moment. */
#ifndef VERNIER_BACKEND_ALSA_ADDRESS_H
#define VERNIER_BACKEND_ALSA_ADDRESS_H

#include "cards/cards.h"
#include "config/config.h"

struct pcm_address {
    char name[END_ADDRESS_BYTES]; /* for snd_pcm_open() */
    struct stream_id stream;      /* `card` is -1 if it ends in none that is there */
    bool is_card, is_shared;      /* the former: it names one, there or not */
    bool has_plug;                /* through which other programs get any rate that they ask for */
};

/* Fails if no card has that serial number or port. */
bool pcm_address_find(struct pcm_address *address, const struct end_config *end, bool captures,
                      struct message *why);

#endif
