/* A [cards] section: which cards are bridged while they are plugged in, and how. */
#ifndef VERNIER_CONFIG_CARD_RULES_H
#define VERNIER_CONFIG_CARD_RULES_H

#include "cards/cards.h"
#include "config/config.h"

/* Uses up `value`. */
bool card_rule_take(struct card_rule *rule, const char *key, char *value, unsigned line,
                    struct message *error);

/* Fills in the defaults, once the section is read. */
void card_rule_complete(struct card_rule *rule);

/* The keys that are its own. */
void card_rule_print(const struct card_rule *rule, FILE *out);

/* The first that matches, or NULL. `is_excepted` tells whether one would have, but for `except`. */
const struct card_rule *card_rule_for(const struct config *config, const struct sound_card *card,
                                      bool *is_excepted);

/* The bridge that has this device of the card at that side. */
void card_rule_bridge(const struct card_rule *rule, const struct sound_card *card, int device,
                      enum side side, struct bridge_config *bridge);

#endif
