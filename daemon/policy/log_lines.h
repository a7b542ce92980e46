/* Decides what is logged. Each change of a bridge's state gets one line, with its cause, and no
 * message may flood the log. */
#ifndef VERNIER_POLICY_LOG_LINES_H
#define VERNIER_POLICY_LOG_LINES_H

#include "common/log.h"
#include "policy/model.h"

struct log_entry {
    enum log_level level;
    struct message text;
};

struct bridge_log_result {
    struct log_entry entries[3];
    size_t count;
    double deadline_s;
};

/* Returns the lines for what has changed since the last call. `drift` is the link's, for the line
 * that tells of a lock. */
struct bridge_log_result bridge_log_update(struct bridge *b, double drift, double now_s);

/* How often one message has come lately. */
struct log_count {
    uint32_t gist;       /* a hash of the message */
    double burst;        /* lines that were logged; it falls by one in each minute */
    double at_s;         /* when the message last came */
    unsigned suppressed; /* since it was last logged */
};

/* Zeros start it. */
struct log_limiter {
    struct log_count counts[4 * MAX_BRIDGES];
};

/* Tells whether a line may be logged. `subject` is the bridge or group that it is about, and lines
 * that differ only in their numbers count as one. If it may, and others like it were held back,
 * that is appended to `text`. */
bool log_limiter_admits(struct log_limiter *l, const char *subject, struct message *text,
                        double now_s);

#endif
