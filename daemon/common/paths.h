/* Where the config file, the state file and the control socket are, when nobody says. */
#ifndef VERNIER_COMMON_PATHS_H
#define VERNIER_COMMON_PATHS_H

#include <sys/types.h>
#include <sys/un.h>

#include "common/text.h"

#define SYSTEM_SOCKET "/run/vernier/control"
#define SOCKET_PATH_BYTES sizeof(((struct sockaddr_un *)0)->sun_path)

/* The user's file if there is one, else the system's. Fails if there is neither. */
bool path_of_config(char *path, size_t size, struct message *error);

/* The folder of the state file; empty if the environment names none. */
void path_of_state(char *path, size_t size);

/* The socket of a daemon that this user starts. */
void path_of_own_socket(char *path, size_t size);

/* The fallback for a user with no runtime folder lies in /tmp, where another could put one.
 * Returns false if `path` is that fallback, and its folder is not this user's alone. */
bool path_is_trusted(const char *path);

/* Reads what fits of a small file. The text is empty if it cannot be read. */
void path_read(const char *path, char *text, size_t size);

bool socket_address(struct sockaddr_un *address, const char *path, struct message *error);

/* Knocks on a stream socket, without waiting. Returns the process that listens there, or 0 if that
 * cannot be told; or a negative errno value if none does. */
pid_t socket_listener(const char *path);

#endif
