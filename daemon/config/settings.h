/* Finds, reads, prints and compares the settings in the table. */
#ifndef VERNIER_CONFIG_SETTINGS_H
#define VERNIER_CONFIG_SETTINGS_H

#include "config/settings_table.h"

/* Both take any letter case, and '-' for '_'. They give -1 or NULL for an unknown key. */
int key_find(const char *key, word_list *keys);
const struct setting *setting_find(const char *key, struct message *error);

/* NULL past the last. */
const char *setting_live_key(size_t index);

/* Where the file gave this key, or 0. */
unsigned setting_line(const struct bridge_config *bridge, const char *key);

bool setting_applies(const struct setting *s, const struct bridge_config *bridge);

/* Uses up `value`. */
bool setting_parse(const struct setting *s, struct bridge_config *bridge, char *value,
                   struct message *error);

/* Notes the line, and fails if there was one before. */
bool setting_is_first(const char *key, unsigned *seen_line, unsigned line, struct message *error);

/* As setting_parse(), for a value that may end in a comment, and a key that may come only once. */
bool setting_take_line(const struct setting *s, struct bridge_config *bridge, char *value,
                       unsigned line, struct message *error);

/* The value in effect, as the file would have it. The caller frees; NULL when out of memory. */
char *setting_text(const struct setting *s, const struct bridge_config *bridge);

bool setting_differs(const struct setting *s, const struct bridge_config *a,
                     const struct bridge_config *b);

/* Applies KEY=VALUE words of live settings, all or none. Uses up the words. */
bool settings_change(struct bridge_config *bridge, char **words, size_t count,
                     struct message *error);

/* Whether the interpolator exists at the oversampling. */
bool settings_check_design(const struct bridge_config *bridge, struct message *error);

#endif
