/* Says in words how a bridge is doing, and logs each change once. */
#ifndef VERNIER_SUPERVISOR_CONDITION_H
#define VERNIER_SUPERVISOR_CONDITION_H

#include "supervisor/bridge.h"

/* Fills in b->condition. */
void condition_update(struct bridge *b);

const char *bridge_state_name(enum bridge_state state);

#endif
