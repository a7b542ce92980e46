/* Decides each bridge's volume. It lies in the state, so that no reload or restart touches it, and
 * only the user ever raises it: with a command, or with the control of one of the bridge's ends. */
#ifndef VERNIER_POLICY_VOLUME_H
#define VERNIER_POLICY_VOLUME_H

#include "config/volume_text.h"
#include "policy/model.h"

/* The bridge or the group that a command names. */
struct volume_target {
    struct bridge *bridge; /* NULL for a group */
    char group[NAME_BYTES];
};

/* Finds what a name stands for. "bridge:" or "group:" in front of it says which is meant. */
bool volume_target_find(const struct model *m, const char *name, struct volume_target *target,
                        struct message *error);

bool volume_target_has(const struct volume_target *target, const struct bridge *b);

/* A group's change also reaches its absent members, and those that join it with no volume of their
 * own. */
void volume_change(struct model *m, const struct volume_target *target,
                   struct volume_change change);

/* Follows the ends' own controls, and sets each bridge's volume and gain. */
void volumes_update(struct model *m);

#endif
