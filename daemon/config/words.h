/* A bridge from KEY=VALUE words, as on a command line. Errors go to `errors`, one to a line. */
#ifndef VERNIER_CONFIG_WORDS_H
#define VERNIER_CONFIG_WORDS_H

#include "config/config.h"

/* Without `name` it takes name=, or is named after its card. `others` are those whose JACK names it
 * must not take. On success the caller frees its ports. */
bool bridge_config_from_words(struct bridge_config *bridge, const char *name, char *const *words,
                              size_t count, const struct bridge_config *others, size_t other_count,
                              FILE *errors);

/* Takes the keys of [daemon] too. NULL if anything is wrong. */
struct config *config_from_words(char *const *words, size_t count, FILE *errors);

#endif
