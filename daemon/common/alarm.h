/* When a process's main loop next wakes. There is no tick: whatever needs a later look says so in
 * each turn of the loop, and a process that needs none sleeps until a descriptor wakes it. */
#ifndef VERNIER_COMMON_ALARM_H
#define VERNIER_COMMON_ALARM_H

#include <poll.h>

#include "common/now.h"

/* The next rest ends no later than this. */
void alarm_by(double at_s);

/* Whether that time has come. If not, the next rest ends by then. */
bool alarm_is_due(double at_s);

/* Infinity if none is set. */
double alarm_next_s(void);

/* Polls until the alarm, and clears it. */
void alarm_rest(struct pollfd *fds, size_t count);

/* Counts the time for which something has made no progress, but only while its watcher runs: a
 * freeze of the whole machine is nobody's hang. Meanwhile it keeps the loop turning. */
struct patience {
    double asked_s, waited_s;
};

double patience_waited_s(struct patience *p, bool progress);

#endif
