/* Finds servers by their sockets, without a JACK library, and without disturbing them. */
#ifndef VERNIER_BACKEND_SOCKETS_H
#define VERNIER_BACKEND_SOCKETS_H

#include "config/config.h"

#define JACK_SOCKET_FOLDER "/dev/shm" /* fixed when JACK2 is built */

/* A JACK2 server's socket is "jack_", its name, and this. */
const char *jack_socket_suffix(void);

void jack_socket_path(const struct end_config *end, char path[PATH_MAX]);

/* A pattern for the files that a JACK2 server keeps, one for each client. Returns where in their
 * paths the client's name begins. */
size_t jack_client_files(const struct end_config *end, char pattern[PATH_MAX]);

/* Where a user's PipeWire makes its socket; NULL if the environment does not say. */
const char *pipewire_socket_folder(void);

/* Of the PipeWire that a client for this end would reach. Returns whether there is one. */
bool pipewire_socket_path(const struct end_config *end, char path[PATH_MAX]);

/* As socket_listener(), for a JACK2 server. */
pid_t jack_listener(const struct end_config *end);

/* JACK1 keeps a folder for each of a user's servers in this one. */
const char *jack1_folder(void);

/* Whether a jackd of either kind does. */
bool jackd_runs(const struct end_config *end);

#endif
