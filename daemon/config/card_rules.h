/* A [cards] section: which cards are bridged while they are plugged in, and how. */
#ifndef VERNIER_CONFIG_CARD_RULES_H
#define VERNIER_CONFIG_CARD_RULES_H

#include "cards/card.h"
#include "config/config.h"

/* Reads one KEY = VALUE line of the section. It overwrites `value`. */
bool card_rule_take(struct card_rule *rule, const char *key, char *value, unsigned line,
                    struct message *error);

/* Fills in the defaults, once the section is read. */
void card_rule_complete(struct card_rule *rule);

/* Prints the keys that only [cards] has: match, except and server. */
void card_rule_print(const struct card_rule *rule, FILE *out);

/* Returns the first rule that matches the card, or NULL. `is_excepted` is set if a rule would
 * have matched but for its `except`. */
const struct card_rule *card_rule_for(const struct config *config, const struct sound_card *card,
                                      bool *is_excepted);

/* Makes the bridge for one device of a card. `side` is the card's side of it. */
void card_rule_bridge(const struct card_rule *rule, const struct sound_card *card, int device,
                      enum side side, struct bridge_config *bridge);

#endif
