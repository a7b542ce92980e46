/* Realtime priority for a desktop user, whose limits forbid it. */
#ifndef VERNIER_BACKEND_RTKIT_H
#define VERNIER_BACKEND_RTKIT_H

#include <stdbool.h>
#include <sys/types.h>

/* Zeros at first. */
struct rtkit_plea {
    double at_s, pause_s;
};

/* For a thread of this process: asks now and then, for as long as it has no priority. It does not
 * wait for the answer. Returns whether the thread has priority. */
bool rtkit_tend(struct rtkit_plea *plea, pid_t thread);

#endif
