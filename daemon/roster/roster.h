/* Works out which bridges should run. It is a function of the file, the cards and what the user has
 * changed, and of nothing that came before. */
#ifndef VERNIER_ROSTER_ROSTER_H
#define VERNIER_ROSTER_ROSTER_H

#include "roster/census.h"
#include "roster/overrides.h"

enum bridge_source { SOURCE_FILE, SOURCE_ADDED, SOURCE_CARD };

/* Its ports are those of the file or the override, and its cards are the census's. */
struct roster_entry {
    char key[BRIDGE_KEY_BYTES];
    enum bridge_source source;
    struct bridge_config base, config; /* without and with what `set` has changed */
    struct card_device devices[SIDES];
};

/* A card, or a part of one, that gets no bridge from [cards]. */
struct omission {
    char card[CARD_ID_BYTES];
    char bridge[2 * CARD_ID_BYTES]; /* that it would have had; empty for the whole card */
    char reason[2 * NAME_BYTES];
    bool is_amiss, is_passing; /* the user would not expect it; it lasts a moment */
};

struct roster {
    struct roster_entry entries[MAX_BRIDGES];
    size_t count;
    struct omission omissions[2 * MAX_CARDS];
    size_t omission_count;
};

void roster_make(struct roster *r, const struct config *config, const struct census *census,
                 const struct overrides *overrides);

#endif
