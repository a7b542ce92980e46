/* What the config file and the command line share: the reporting of errors, and the defaults and
 * checks that need all of a bridge's keys. */
#ifndef VERNIER_CONFIG_COMPLETE_H
#define VERNIER_CONFIG_COMPLETE_H

#include "config/config.h"

/* Where the errors in a config go, and how many there were. */
struct error_log {
    const char *path; /* printed before each error; NULL for nothing */
    FILE *out;
    unsigned count;
    bool has_no_lines; /* the config is a command line, so no line numbers are printed */
};

/* A file with more errors than this is not a config file, and is read no further. */
#define MAX_CONFIG_ERRORS 200

/* Prints one error. Line 0 stands for the file as a whole. */
void error_log_add(struct error_log *c, unsigned line, const char *format, ...) PRINTF_LIKE(3);

/* Fills in a bridge's defaults, and checks its keys against each other. `others` are the bridges
 * before it. `bad` has a bit for each setting whose value was refused, so that no second error
 * follows from that. */
void complete_bridge(struct bridge_config *bridge, uint64_t bad, const struct bridge_config *others,
                     size_t other_count, struct error_log *c);

/* Checks only the interpolator against the oversampling, and the two latencies against each
 * other, which is all that a [cards] section needs. */
void complete_design(const struct bridge_config *bridge, uint64_t bad, struct error_log *c);

/* Checks the bridge's total_latency and latency against another's in its group. */
void complete_total(const struct bridge_config *bridge, const struct bridge_config *other,
                    struct error_log *c);

/* Checks the name of a section. */
bool check_name(const char *name, struct message *error);

#endif
