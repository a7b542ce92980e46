/* Which keys each kind of section takes. A key in the wrong one is told where it belongs. */
#ifndef VERNIER_CONFIG_SECTIONS_H
#define VERNIER_CONFIG_SECTIONS_H

#include "config/settings_table.h"

enum card_rule_own_key { MATCH, EXCEPT, SERVER, OWN_KEYS };

/* Each returns a section's key by its index, or NULL past the last. [cards] has its own keys
 * first, and then the live settings. */
const char *daemon_key(size_t index);
const char *card_rule_key(size_t index);

/* These give -1 or NULL for a key that the section does not take. */
int daemon_key_find(const char *key, struct message *error);
int card_rule_key_find(const char *key, struct message *error);
const struct setting *bridge_setting(const char *key, struct message *error);

/* Reads the value of the key of [daemon] with this index. `line` is 0 on a command line. */
bool take_daemon_key(struct config *config, size_t index, const char *value, unsigned line,
                     struct message *error);

#endif
