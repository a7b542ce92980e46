/* The state file: one JSON object, which several daemons may share.
 *
 *     {"version": 1,
 *      "clocks": {"ADDRESS": {"rate_hz": 48000, "millihertz": 48003840}},
 *      "connections": {"CLIENT@ADDRESS": [{"channel": 1, "port": "system:playback_1"}]}}
 *
 * In each table the entry that changed last stands last, and the oldest make way. */
#ifndef VERNIER_STATE_FILE_H
#define VERNIER_STATE_FILE_H

#include <jansson.h>

#include "common/text.h"

#define STATE_VERSION 1
#define STATE_MOST_ENTRIES 256 /* in a table */

enum state_verdict { STATE_GOOD, STATE_DAMAGED, STATE_LATER };

/* Always gives a whole state, which is empty unless the verdict is good; NULL when out of memory.
 */
json_t *state_parse(const char *bytes, size_t size, enum state_verdict *verdict,
                    struct message *why);

/* Likewise. A file that is not there is good. */
json_t *state_file_read(const char *folder, enum state_verdict *verdict, struct message *why);

json_t *state_empty(void);

/* Puts the entries of `changes` into `state`; a null removes one. */
void state_merge(json_t *state, json_t *changes);

/* Merges the changes into the file as it is now, and replaces that at a stroke. Returns 0; or a
 * negative errno value, which is -EAGAIN while another daemon is writing. */
int state_file_update(const char *folder, json_t *changes);

#endif
