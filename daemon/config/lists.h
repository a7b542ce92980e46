/* The two kinds of setting that are lists: a server's ports, and an end's channels. Both take
 * ranges. */
#ifndef VERNIER_CONFIG_LISTS_H
#define VERNIER_CONFIG_LISTS_H

#include "config/config.h"

bool ports_parse(struct end_config *end, char *value, struct message *error);
void ports_print(const struct end_config *end, FILE *out);
bool chosen_channels_parse(struct end_config *end, bool may_repeat, char *value,
                           struct message *error);
void chosen_channels_print(const struct end_config *end, FILE *out);

#endif
