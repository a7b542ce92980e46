/* Decides what becomes of a bridge: how it follows its settings, how many channels it has, and
 * whether it can have a link. */
#ifndef VERNIER_POLICY_BRIDGE_PLAN_H
#define VERNIER_POLICY_BRIDGE_PLAN_H

#include "policy/model.h"

/* Tells whether a desired bridge is this one. A card's bridge belongs to that physical card, and
 * any other is the same for as long as its name is. */
bool bridge_is(const struct bridge *b, const struct desired_bridge *desired);

/* Takes on the desired settings and cards. A change of live settings raises the serial, and any
 * other change calls for a new link. Returns false, with nothing changed, when out of memory. */
bool bridge_follow(struct bridge *b, const struct desired_bridge *desired);

/* Sets the bridge's life and channels, from its config and from what its cards can do. */
void bridge_plan(struct bridge *b);

/* Returns how many channels the bridge would have if the card at this side had no limit. */
unsigned bridge_channels_beside(const struct bridge *b, enum side side);

/* Returns the highest channel of the end, counted from 1, that so many channels of a bridge use. */
unsigned highest_channel(const struct end_config *end, unsigned channels);

/* Tells whether the running ends can meet the latency that `next` asks for, as far as is known. */
bool bridge_can_take(const struct bridge *b, const struct bridge_config *next,
                     struct message *error);

/* Sets the message for a fixed latency that cannot be met. Returns false. */
bool explain_latency(struct message *m, double wanted_s, double min_s);

/* Tells whether the bridge, with the settings `next`, can meet a fixed total, which is
 * 0 for none. */
bool bridge_can_take_total(const struct bridge *b, const struct bridge_config *next, double total_s,
                           struct message *error);

/* Tells whether those settings agree with the rest of their group, and whether all can meet its
 * fixed total. */
bool group_can_take(const struct model *m, const struct bridge *b, const struct bridge_config *next,
                    struct message *error);

/* Says that a fixed total cannot be met, and names the least that can. Returns false. */
bool explain_total(struct message *m, const struct bridge *b, const struct bridge_config *config,
                   double total_s);

#endif
