/* What the user has changed with set, add and remove since the file was read. Plain data. */
#ifndef VERNIER_ROSTER_OVERRIDES_H
#define VERNIER_ROSTER_OVERRIDES_H

#include "cards/card.h"
#include "config/config.h"

#define MAX_OVERRIDES 1024

/* A bridge's key says what it is, whatever it is called just now and whether or not it runs: one of
 * the file's, one that was added, or one direction of a certain card's device. */
#define BRIDGE_KEY_BYTES (IDENTITY_BYTES + 32)

struct override {
    char key[BRIDGE_KEY_BYTES];
    bool is_added, is_set, is_removed;
    struct bridge_config added, set; /* of the latter, only the live settings */
};

struct overrides {
    struct override *items;
    size_t count;
    unsigned additions;
};

/* NULL if there is none. */
const struct override *overrides_find(const struct overrides *o, const char *key);

bool overrides_add(struct overrides *o, const struct bridge_config *config, struct message *error);
bool overrides_set(struct overrides *o, const char *key, const struct bridge_config *settings,
                   struct message *error);
bool overrides_remove(struct overrides *o, const char *key, struct message *error);
void overrides_clear(struct overrides *o);

#endif
