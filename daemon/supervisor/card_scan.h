/* Keeps the card table up to date: which cards are plugged in, and who else has a claim to them. */
#ifndef VERNIER_SUPERVISOR_CARD_SCAN_H
#define VERNIER_SUPERVISOR_CARD_SCAN_H

#include "supervisor/context.h"

/* `events` are the hotplug events of this turn, and `ends_have_changed` says that one of our ends
 * was opened or closed. It sets `needs_plan` if the table has changed. */
void card_scan_update(struct supervisor *s, unsigned events, bool ends_have_changed);

bool card_scan_has_probes(const struct supervisor *s);

#endif
