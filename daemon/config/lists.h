/* The two settings that are lists: JACK ports, and a card's channels. Both take ranges. */
#ifndef VERNIER_LISTS_H
#define VERNIER_LISTS_H

#include "config/settings.h"

bool ports_parse(struct setting_target target, char *value, struct message *error);
void ports_print(struct setting_target target, FILE *out);
bool card_channels_parse(struct setting_target target, char *value, struct message *error);
void card_channels_print(struct setting_target target, FILE *out);

#endif
