/* Realtime priority for a desktop user, whose limits forbid it. */
#ifndef VERNIER_RTKIT_H
#define VERNIER_RTKIT_H

#include <sys/types.h>

/* For a thread of this process. Waits for the answer; does nothing if there is no rtkit. */
void rtkit_ask(pid_t thread);

#endif
