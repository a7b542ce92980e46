/* Reads and writes the state file, which several daemons may share. */
#ifndef VERNIER_STATE_FILE_H
#define VERNIER_STATE_FILE_H

#include "state/format.h"

/* Loads every good record of the file in `folder`. A file that is not there is good. Otherwise,
 * unless it is good, `why` gives its path and what is wrong with it. */
enum state_health state_file_load(const char *folder, struct state *state, struct message *why);

/* Merges the unsaved records into the file as it is now, and replaces the file atomically. A
 * damaged file is kept beside the new one, and one from a later release is left alone. Returns 0 or
 * a negative errno value, which is -EAGAIN while another daemon is writing. */
int state_file_save(const char *folder, const struct state *state);

#endif
