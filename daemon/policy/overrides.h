/* What the user has changed with `set`, `add` and `remove` since the config file was read. */
#ifndef VERNIER_POLICY_OVERRIDES_H
#define VERNIER_POLICY_OVERRIDES_H

#include "state/state.h"

#define MAX_OVERRIDES 1024

struct override {
    /* A bridge's key identifies it whether it runs or not: as one of the file's, as one that was
     * added, or as one direction of a device of a certain card, whatever that card is called now.
     */
    char key[BRIDGE_KEY_BYTES];
    bool is_added;
    bool is_set;
    bool is_removed;
    struct bridge_config added; /* valid if `is_added` */
    struct bridge_config set;   /* its live settings are valid if `is_set` */
};

struct overrides {
    struct override *items;
    size_t count;
    unsigned additions; /* counts the bridges that were added, to give each a key of its own */
};

/* Returns the override for a bridge's key, or NULL. */
const struct override *overrides_find(const struct overrides *o, const char *key);

bool overrides_add(struct overrides *o, const struct bridge_config *config, struct message *error);
bool overrides_set(struct overrides *o, const char *key, const struct bridge_config *settings,
                   struct message *error);
bool overrides_remove(struct overrides *o, const char *key, struct message *error);
void overrides_clear(struct overrides *o);

#endif
