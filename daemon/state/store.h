/* What the daemon has learnt. It is kept in memory, and written out seldom. Any trouble with the
 * file is one line in the log, and a write that fails is tried again. */
#ifndef VERNIER_STATE_STORE_H
#define VERNIER_STATE_STORE_H

#include <limits.h>

#include "state/file.h"

struct store {
    json_t *known, *unsaved;
    char folder[PATH_MAX]; /* empty if nothing is to be written */
    double save_at_s, saved_s, retry_s;
    bool is_failing;
};

void store_open(struct store *s);
void store_tend(struct store *s);
void store_close(struct store *s);

/* NULL if there is none. It is not to be changed. */
json_t *store_get(const struct store *s, enum state_table table, const char *key);

/* Takes the entry. NULL or an empty array removes it. */
void store_put(struct store *s, enum state_table table, const char *key, json_t *entry);

#endif
