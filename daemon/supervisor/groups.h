/* Gives the bridges of each group their total delay, and keeps that in the store. */
#ifndef VERNIER_SUPERVISOR_GROUPS_H
#define VERNIER_SUPERVISOR_GROUPS_H

#include "state/store.h"
#include "supervisor/bridge.h"

/* Fills in every bridge's `group` and `counts`. `config` may be NULL. */
void groups_tend(struct store *store, const struct config *config, struct bridge *const *bridges,
                 size_t count);

#endif
