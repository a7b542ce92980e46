/* What can only be done once a bridge's whole section is read: defaults, and checks across keys. */
#ifndef VERNIER_COMPLETE_H
#define VERNIER_COMPLETE_H

#include "config/config.h"

/* Where a file's errors go. */
struct complaints {
    const char *path;
    FILE *out;
    unsigned count;
};

/* A file with more is no config file, and is read no further. */
#define MAX_COMPLAINTS 200

/* Line 0 is the file as a whole. */
void complain(struct complaints *c, unsigned line, const char *format, ...) PRINTF_LIKE(3);

/* `others` are the bridges above it in the file. `bad` has a bit for each setting whose value was
 * refused, so that no second error follows from the first. */
void complete_bridge(struct bridge_config *bridge, uint32_t bad, const struct bridge_config *others,
                     size_t other_count, struct complaints *c);

#endif
