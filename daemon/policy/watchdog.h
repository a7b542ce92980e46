/* Decides when something that should make progress has hung. */
#ifndef VERNIER_POLICY_WATCHDOG_H
#define VERNIER_POLICY_WATCHDOG_H

#include "base.h"

/* Counts the time for which something has made no progress. It counts only while its owner runs, so
 * a freeze of the whole machine is nobody's hang. Zeros start it. */
struct stall_timer {
    double checked_s; /* when it was last updated */
    double stalled_s; /* the time without progress */
};

/* Returns a deadline: while there is no progress, the timer must be updated often. */
double stall_timer_update(struct stall_timer *t, bool has_progress, double now_s);

/* What a worker shows of itself in its shared memory; see struct end_memory. */
struct heartbeat {
    double due_s;
    bool in_library;
    uint32_t cycles;
};

/* Zeros start it. */
struct watchdog {
    struct stall_timer timer;
    uint32_t cycles; /* as last seen */
};

struct watchdog_result {
    bool is_hung;
    bool must_kill;
    double deadline_s;
};

/* Judges a worker. One whose audio thread runs is not hung, however long its server takes over a
 * request. `is_open` says whether it had opened its end. */
struct watchdog_result watchdog_check(struct watchdog *w, struct heartbeat beat, bool is_open,
                                      double now_s);

#endif
