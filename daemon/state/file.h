/* The state file: one JSON object of tables, which several daemons may share. The manual gives its
 * format. In each table the entry that changed last stands last, and the oldest make way. */
#ifndef VERNIER_STATE_FILE_H
#define VERNIER_STATE_FILE_H

#include <jansson.h>

#include "common/text.h"

#define STATE_VERSION 1
#define STATE_MAX_ENTRIES 256 /* in a table */

enum state_table { TABLE_CLOCKS, TABLE_CONNECTIONS, TABLE_TWINS, TABLE_GROUPS, STATE_TABLES };
enum state_health { STATE_GOOD, STATE_DAMAGED, STATE_LATER };

/* Always gives a whole state, with every entry that is good; NULL when out of memory. */
json_t *state_parse(const char *bytes, size_t size, enum state_health *verdict,
                    struct message *why);

/* Likewise. A file that is not there is good. */
json_t *state_file_read(const char *folder, enum state_health *verdict, struct message *why);

json_t *state_empty(void);
json_t *state_table(const json_t *state, enum state_table table);

/* Puts the entries of `changes` into `state`; a null removes one. */
void state_merge(json_t *state, json_t *changes);

/* Merges the changes into the file as it is now, and replaces that at a stroke. A damaged file is
 * kept beside the new one, and `known` makes up for what it has lost. Returns 0; or a negative
 * errno value, which is -EAGAIN while another daemon is writing. */
int state_file_update(const char *folder, json_t *known, json_t *changes);

#endif
