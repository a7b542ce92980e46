/* Keeps `system:` from closing a feedback loop through the daemon's own desktop devices. */
#ifndef VERNIER_POLICY_FEEDBACK_H
#define VERNIER_POLICY_FEEDBACK_H

#include "policy/model.h"

/* Lists the desktop devices that `system:` must not stand for at this end, as hashes of their
 * names. For a sink those are the devices whose sound may reach it, and for a source those that its
 * sound may reach. `hashes` has room for 2 * MAX_BRIDGES. */
void feedback_devices(const struct model *m, const struct end *e, uint32_t *hashes);

#endif
