/* What the daemon has learnt: connections made by hand, and each card's drift. It is kept in
 * memory, and written out seldom. Any trouble with the file is one line in the log, and no more. */
#ifndef VERNIER_STORE_H
#define VERNIER_STORE_H

#include <jansson.h>

#include "endpoint/endpoint.h"
#include "worker/clock_report.h"

struct store {
    json_t *known, *unsaved;
    char folder[PATH_MAX]; /* empty if nothing is to be written */
    double save_at_s, saved_s;
    bool complained;
};

/* What of an end has been taken note of. */
struct noted {
    unsigned patches_serial;
    double slope;
};

void store_open(struct store *s);
void store_tend(struct store *s);
void store_close(struct store *s);

/* While the end has no worker. What the store does not know is left as it is. */
void store_recall(const struct store *s, const struct end_config *end,
                  struct endpoint_report *report, struct clock_report *clock);

/* Cheap unless something has changed. */
void store_note(struct store *s, const struct end_config *end, const struct endpoint_report *report,
                const struct clock_report *clock, struct noted *noted);

#endif
