/* Carries commands over a worker's socket. The links' shared memory goes with each command as file
 * descriptors, and so does the list of connections, which may be too long for one message. Nothing
 * here waits. */
#ifndef VERNIER_IPC_CHANNEL_H
#define VERNIER_IPC_CHANNEL_H

#include "ipc/command.h"

/* `link_fds` has one descriptor for each of the command's links. Returns false if the socket is
 * full or closed, or on a lack of memory. */
bool channel_send(int socket, const struct worker_command *command, const int *link_fds,
                  const struct connection_list *connections);

/* Returns false if no whole command waits. Otherwise it replaces `connections`, and the caller must
 * close the descriptors in `link_fds`. */
bool channel_receive(int socket, struct worker_command *command, int link_fds[MAX_BRIDGES],
                     struct connection_list *connections);

#endif
