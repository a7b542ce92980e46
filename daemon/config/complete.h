/* What a file and a command line share: complaints, names, and what can only be done once all of a
 * bridge's keys are read, namely defaults and checks across keys. */
#ifndef VERNIER_CONFIG_COMPLETE_H
#define VERNIER_CONFIG_COMPLETE_H

#include "config/config.h"

/* Where a file's errors go. */
struct complaints {
    const char *path; /* NULL for none */
    FILE *out;
    unsigned count;
    bool has_no_lines;
};

/* A file with more is no config file, and is read no further. */
#define MAX_COMPLAINTS 200

/* Line 0 is the file as a whole. */
void complain(struct complaints *c, unsigned line, const char *format, ...) PRINTF_LIKE(3);

/* `others` are the bridges above it in the file. `bad` has a bit for each setting whose value was
 * refused, so that no second error follows from the first. */
void complete_bridge(struct bridge_config *bridge, uint32_t bad, const struct bridge_config *others,
                     size_t other_count, struct complaints *c);

/* The part of that which concerns the live settings. */
void complete_design(const struct bridge_config *bridge, uint32_t bad, struct complaints *c);

/* Of a section. */
bool check_name(const char *name, struct message *error);

#endif
