/* The control socket's place in the file system. */
#ifndef VERNIER_CONTROL_LISTENER_H
#define VERNIER_CONTROL_LISTENER_H

#include <sys/types.h>

#include "common/paths.h"

struct listener {
    int fd; /* -1 when closed */
    char path[SOCKET_PATH_BYTES];
    ino_t inode; /* of the socket, so that a successor's is never removed */
};

/* Only the owner and group may connect. Makes the folder if it is missing, and replaces a stale
 * socket. Refuses a socket that a daemon listens on, and anything that is no socket. */
bool listener_open(struct listener *l, const char *path, struct message *error);

/* Removes the socket too. */
void listener_close(struct listener *l);

#endif
