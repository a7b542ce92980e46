/* Puts all that has been decided about an end into the command for its worker. */
#ifndef VERNIER_POLICY_WORKER_COMMAND_H
#define VERNIER_POLICY_WORKER_COMMAND_H

#include "policy/model.h"

/* Fills in all but the serial. The bytes that are sent are all set, so two commands can be compared
 * with memcmp(). The links come in the order of the members that are linked. */
void worker_command_for(const struct model *m, const struct end *e, struct worker_command *command);

struct link_settings bridge_link_settings(const struct bridge *b);

#endif
