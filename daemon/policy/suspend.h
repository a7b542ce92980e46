/* Decides when an end is suspended, because none of its bridges has a use for its audio. A
 * suspended card is closed, and so is free for other programs. A suspended client keeps its ports,
 * but does no work. */
#ifndef VERNIER_POLICY_SUSPEND_H
#define VERNIER_POLICY_SUSPEND_H

#include "policy/model.h"

struct suspension {
    enum suspend_reason reason;
    double deadline_s;
};

/* `yielded_cards` has a bit for each card that a program with a higher claim has asked for. */
struct suspension end_suspension(const struct end *e, uint64_t yielded_cards, double now_s);

/* Returns the card that the end should reserve on the session bus, or -1 for none. */
int end_reserved_card(const struct end *e, double now_s);

/* Returns the reason in words that follow the end's name, or NULL if there is nothing to tell. */
const char *suspend_reason_text(enum suspend_reason reason);

/* Tells whether a closed end should try again at once, after these hotplug events. */
bool end_should_retry(const struct end *e, bool cards_changed, bool stream_closed,
                      bool servers_changed);

#endif
