/* Finds, reads, prints and compares the settings in the table. */
#ifndef VERNIER_CONFIG_SETTINGS_H
#define VERNIER_CONFIG_SETTINGS_H

#include "config/settings_table.h"

/* Both find a key in any letter case, and with '-' for '_'. They return -1 or NULL for an
 * unknown key. */
int key_find(const char *key, word_list *keys);
const struct setting *setting_find(const char *key, struct message *error);

/* These list the keys that `set` takes, and those of them that [cards] takes too. Each returns NULL
 * past the last. */
const char *setting_live_key(size_t index);
const char *setting_card_key(size_t index);

/* Returns the line on which the file gave this key, or 0. */
unsigned setting_line(const struct bridge_config *bridge, const char *key);

/* Tells whether the bridge's end is of the kind that takes this setting. */
bool setting_applies(const struct setting *s, const struct bridge_config *bridge);

/* Reads a value into the bridge. It overwrites `value`. */
bool setting_parse(const struct setting *s, struct bridge_config *bridge, char *value,
                   struct message *error);

/* Records the line of a key in `*seen_line`. Fails if the key has been seen before. */
bool setting_is_first(const char *key, unsigned *seen_line, unsigned line, struct message *error);

/* As setting_parse(), for a value that may end in a comment, and a key that may come only once. */
bool setting_take_line(const struct setting *s, struct bridge_config *bridge, char *value,
                       unsigned line, struct message *error);

/* Returns the value in effect, as the file would have it, or NULL when out of memory. The caller
 * frees it. */
char *setting_text(const struct setting *s, const struct bridge_config *bridge);

bool setting_differs(const struct setting *s, const struct bridge_config *a,
                     const struct bridge_config *b);

/* Tells whether two bridges differ in any live setting; or, without `live`, in any other. */
bool settings_differ(const struct bridge_config *a, const struct bridge_config *b, bool live);

/* Applies KEY=VALUE words of live settings: all of them, or none if one is wrong. It overwrites
 * the words. */
bool settings_change(struct bridge_config *bridge, char **words, size_t count,
                     struct message *error);

/* Checks total_latency and latency against those of another bridge, or against each other if
 * `other` is the bridge itself. */
bool settings_check_total(const struct bridge_config *bridge, const struct bridge_config *other,
                          struct message *error);

/* Checks that the interpolator has coefficients for the oversampling. */
bool settings_check_design(const struct bridge_config *bridge, struct message *error);

#endif
