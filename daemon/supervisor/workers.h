/* Listens to the ends' workers, and starts, commands and stops them. */
#ifndef VERNIER_SUPERVISOR_WORKERS_H
#define VERNIER_SUPERVISOR_WORKERS_H

#include "supervisor/context.h"

/* Reads every worker's messages, reaps those that have ended, and kills those that hang. Returns
 * whether an end was opened or closed. */
bool workers_observe(struct supervisor *s);

/* Decides on each end, and gives it the worker and the command that it should have. `events` are
 * the hotplug events of this turn. */
void workers_act(struct supervisor *s, unsigned events);

/* Tells whether all that the end was told is in effect, or will be from its first sound. */
bool worker_has_applied(const struct end *e);

#endif
