/* Gets realtime priority from rtkit, for a desktop user whose limits forbid it. */
#ifndef VERNIER_BACKEND_RTKIT_H
#define VERNIER_BACKEND_RTKIT_H

#include <sys/types.h>

#include "policy/retry.h"

/* Returns whether a thread of this process has realtime priority. If it has not, this asks rtkit
 * now and then, and does not wait for the answer. */
bool rtkit_ensure(struct rtkit_backoff *backoff, pid_t thread);

#endif
