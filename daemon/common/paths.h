/* The default places of the config file, the state file and the control socket, and helpers for
 * files and Unix sockets. */
#ifndef VERNIER_COMMON_PATHS_H
#define VERNIER_COMMON_PATHS_H

#include <sys/types.h>
#include <sys/un.h>

#include "common/text.h"

#define SYSTEM_SOCKET "/run/vernier/control"
#define SOCKET_PATH_BYTES sizeof(((struct sockaddr_un *)0)->sun_path)

/* Finds the user's config file, or else the system's. Fails if there is neither. */
bool path_of_config(char *path, size_t size, struct message *error);

/* Gives the folder of the state file, or an empty string if the environment names none. */
void path_of_state(char *path, size_t size);

/* Gives the default control socket for a daemon that this user starts. */
void path_of_own_socket(char *path, size_t size);

/* A user with no runtime folder gets a socket under /tmp, where another user could plant the
 * folder. Returns false if `path` lies in that folder, and the folder is not this user's alone. */
bool path_is_trusted(const char *path);

/* Reads what fits of a small file. The text is empty if it cannot be read. */
void path_read(const char *path, char *text, size_t size);

/* Fills in the address of a Unix socket. Fails if the path is too long. */
bool socket_address(struct sockaddr_un *address, const char *path, struct message *error);

/* Connects to a stream socket without waiting, and closes it again. Returns the id of the
 * process that listens there, or 0 if that cannot be told. If none listens, it returns a
 * negative errno value. */
pid_t socket_listener(const char *path);

#endif
