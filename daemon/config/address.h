/* Reads which card an address names, from its text alone and without alsa-lib. */
#ifndef VERNIER_CONFIG_ADDRESS_H
#define VERNIER_CONFIG_ADDRESS_H

#include "cards/card.h"
#include "config/config.h"

/* Takes the card and the device out of an ALSA name such as hw:1, plug:'hw:Mic,2' or
 * front:CARD=Mic. Returns false if the name has no arguments, as is usual for one from
 * .asoundrc. */
bool address_card(const char *name, char *card, size_t size, int *device);

/* Tells whether the end's address names this card. If `device` is not NULL it is set to the device
 * that is named, or to -1 for the card's first. */
bool address_names_card(const struct end_config *end, const struct sound_card *card, int *device);

/* Tells whether the address is a card's own stream, with at most a `plug` in front of it. */
bool address_is_direct(const struct end_config *end);

/* Returns true, with a warning, if the address looks like a list of several devices. */
bool address_is_list(const struct end_config *end, struct message *warning);

/* Returns the subdevice that such an address names, or -1 for any that is free. */
int address_subdevice(const struct end_config *end);

#endif
