/* The supervisor. In each turn it observes the workers and the cards, asks policy/ what should be,
 * and acts. It never calls libjack or opens a PCM, and it never waits. */
#ifndef VERNIER_SUPERVISOR_SUPERVISOR_H
#define VERNIER_SUPERVISOR_SUPERVISOR_H

#include "supervisor/context.h"

#define SUPERVISOR_MAX_DESCRIPTORS (MAX_ENDS + MAX_CARD_RULES + 1)

/* Starts a zeroed supervisor with its first config, which it takes over.
 * It loads the state file. */
void supervisor_open(struct supervisor *s, struct config *config, double now_s);

/* Takes one turn, and sets `deadline_s`. `events` are the hotplug events since the last turn; the
 * first turn must have them all. */
void supervisor_update(struct supervisor *s, unsigned events, double now_s);

/* Takes a turn at once, after the overrides were changed. */
void supervisor_apply(struct supervisor *s);

/* Tells whether a reload of this config could be carried out. If not, it writes the reasons to
 * `errors`, as errors in the file at `path`. */
bool supervisor_can_reload(const struct supervisor *s, const struct config *config,
                           const char *path, FILE *errors);

/* Takes over a new config. That undoes every set, add and remove, and all that has grown after
 * faults. */
void supervisor_reload(struct supervisor *s, struct config *config);

/* Tells whether the latest changes can be heard: on one bridge, or on all if `bridge` is empty. */
bool supervisor_has_applied(const struct supervisor *s, const char *bridge);

/* Returns the bridge with this name. If there is none it returns NULL, and sets `error` unless that
 * is NULL. */
struct bridge *supervisor_find(const struct supervisor *s, const char *name, struct message *error);

/* Fills in the descriptors whose input calls for a turn, and returns how many there are. */
size_t supervisor_descriptors(const struct supervisor *s, struct pollfd *fds);

/* To stop, set `is_stopping`, and take turns for as long as this is true. */
bool supervisor_has_children(const struct supervisor *s);

/* Saves the state file now, if anything is unsaved. Returns 0 or a negative errno value. */
int supervisor_save(struct supervisor *s);

/* Gives up the cards, and frees everything. */
void supervisor_close(struct supervisor *s);

#endif
