/* Works out which bridges should run. That depends on the config file, the cards that are
 * plugged in and the user's overrides, and on nothing that came before. */
#ifndef VERNIER_POLICY_DESIRED_H
#define VERNIER_POLICY_DESIRED_H

#include "policy/card_table.h"
#include "policy/overrides.h"

enum bridge_source { SOURCE_FILE, SOURCE_ADDED, SOURCE_CARD };

/* This points into the config, the overrides and the card table, and is valid until they change. */
struct desired_bridge {
    char key[BRIDGE_KEY_BYTES];
    enum bridge_source source;
    struct bridge_config base;
    struct bridge_config config; /* the same, with what `set` has changed */
    struct card_device devices[SIDES];
};

/* A card, or a part of one, that gets no bridge from [cards]. */
struct skipped_card {
    char card[CARD_ID_BYTES];
    char bridge[2 * CARD_ID_BYTES]; /* the name that it would have had; empty for the whole card */
    char reason[2 * NAME_BYTES];
    bool is_amiss;   /* the user would not expect it */
    bool is_passing; /* it lasts only a moment, and so is not logged */
};

struct desired {
    struct desired_bridge entries[MAX_BRIDGES];
    size_t count;
    struct skipped_card skipped[2 * MAX_CARDS];
    size_t skipped_count;
};

/* Writes the key of one of the file's bridges into `key`, and returns that. */
const char *desired_file_key(const struct bridge_config *config, char key[BRIDGE_KEY_BYTES]);

void desired_make(struct desired *r, const struct config *config,
                  const struct card_table *card_table, const struct overrides *overrides);

#endif
