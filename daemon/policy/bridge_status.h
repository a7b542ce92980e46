/* Decides a bridge's state, the reason why it waits, and the note on what is amiss. */
#ifndef VERNIER_POLICY_BRIDGE_STATUS_H
#define VERNIER_POLICY_BRIDGE_STATUS_H

#include "policy/model.h"

/* Sets b->status. Returns a deadline. */
double bridge_status_update(struct bridge *b, double now_s);

const char *bridge_state_name(enum bridge_state state);

/* Tells whether the daemon may tell systemd that it is ready: every bridge that can start has its
 * ports, or has had time enough. If not, it lowers `deadline_s`. */
bool daemon_is_ready(const struct model *m, double started_s, double now_s, double *deadline_s);

/* Tells whether the source is above the level of silence, with the gain and without the volume. A
 * mute counts as silence. */
bool bridge_has_sound(const struct bridge *b);

#endif
