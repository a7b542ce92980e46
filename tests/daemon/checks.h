/* What must be true of the daemon, whatever the user and the world have done. */
#ifndef VERNIER_TESTS_DAEMON_CHECKS_H
#define VERNIER_TESTS_DAEMON_CHECKS_H

#include <stddef.h>

/* Checks what holds at every moment: nothing is louder than was asked. */
void check_always(void);

/* Checks what holds once SETTLE_S have passed with no step. */
void check_settled(void);

/* Checks that a daemon that has stopped has left nothing behind. */
void check_stopped(void);

/* Describes all that a user could see of the daemon, apart from counters and connections. */
void describe_daemon(char *text, size_t size);

#endif
