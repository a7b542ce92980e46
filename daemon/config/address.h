/* Reads which card an address names, from its text alone. */
#ifndef VERNIER_CONFIG_ADDRESS_H
#define VERNIER_CONFIG_ADDRESS_H

#include "cards/cards.h"
#include "config/config.h"

/* Of an ALSA name such as hw:1, plug:'hw:Mic,2' or front:CARD=Mic. Returns false if it has no such
 * argument, as a name from .asoundrc has not. */
bool address_card(const char *name, char *card, size_t size, int *device);

/* `device` may be NULL. It is set to -1 for the card's first. */
bool address_names_card(const struct end_config *end, const struct sound_card *card, int *device);

#endif
