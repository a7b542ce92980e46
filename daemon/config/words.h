/* Reads a bridge from KEY=VALUE words, as on a command line. Errors go to `errors`, one to a
 * line. */
#ifndef VERNIER_CONFIG_WORDS_H
#define VERNIER_CONFIG_WORDS_H

#include "config/config.h"

/* If `name` is NULL, the bridge takes its name from a word name=, or else from its card. Its
 * client names are checked against those of `others`. On success the caller must free its ports. */
bool bridge_config_from_words(struct bridge_config *bridge, const char *name, char *const *words,
                              size_t count, const struct bridge_config *others, size_t other_count,
                              FILE *errors);

/* Makes a whole config with one bridge. It takes the keys of [daemon] too. Returns NULL if
 * anything is wrong. */
struct config *config_from_words(char *const *words, size_t count, FILE *errors);

#endif
