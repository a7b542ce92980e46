/* The text of the state file: one JSON object with a version and the tables. docs/state.md gives
 * the format. In each table, the entry that changed last comes last. */
#ifndef VERNIER_STATE_FORMAT_H
#define VERNIER_STATE_FORMAT_H

#include "state/state.h"

#define STATE_VERSION 1

enum state_health {
    STATE_GOOD,
    STATE_DAMAGED,
    STATE_LATER, /* a later release wrote it, in a format that this one does not know */
};

/* Adds every good entry of the text to `state`. Unless the text is good, `why` says what is wrong,
 * in words that follow the file's name. `had_volumes` says that a volume was once saved. If none
 * can then be read, a lost volume is put under ANY_VOLUME_KEY. */
enum state_health state_parse(struct state *state, const char *text, size_t size, bool had_volumes,
                              struct message *why);

bool state_has_volumes(const struct state *state);

/* Returns the new text of the file, which the caller frees. That is the old text, or an empty state
 * if it is NULL, with the unsaved records merged in. So the entries of other daemons and the tables
 * of later releases are kept. If the old text is damaged, the saved records fill its gaps.
 * Returns NULL when out of memory, or if `*old_health` turns out as STATE_LATER. */
char *state_format(const struct state *state, const char *old_text, size_t old_size,
                   enum state_health *old_health);

#endif
