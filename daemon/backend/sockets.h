/* Finds JACK and PipeWire servers by their sockets, without loading their libraries. */
#ifndef VERNIER_BACKEND_SOCKETS_H
#define VERNIER_BACKEND_SOCKETS_H

#include "config/config.h"

#define JACK_SOCKET_FOLDER "/dev/shm" /* fixed when JACK2 is built */

/* The name of a JACK2 server's socket is "jack_", the server's name, and this suffix. */
const char *jack_socket_suffix(void);

void jack_socket_path(const struct end_config *end, char path[PATH_MAX]);

/* Writes a glob pattern for the files that a JACK2 server keeps, one for each client. Returns
 * the offset in their paths at which the client's name begins. */
size_t jack_client_files(const struct end_config *end, char pattern[PATH_MAX]);

/* Returns the folder in which a user's PipeWire makes its socket, or NULL if the environment
 * does not say. */
const char *pipewire_socket_folder(void);

/* Finds the socket of the PipeWire that this end would reach. Returns whether there is one. */
bool pipewire_socket_path(const struct end_config *end, char path[PATH_MAX]);

/* Returns what socket_listener() does, for the socket of a JACK2 server. */
pid_t jack_listener(const struct end_config *end);

/* Returns a number that differs from one run of the server to the next. It is never 0. */
uint32_t jack_server_run(const struct end_config *end);

/* Returns the folder in which JACK1 keeps a subfolder for each of this user's servers. */
const char *jack1_folder(void);

/* Tells whether a JACK2 or JACK1 server of this name is running. */
bool jackd_runs(const struct end_config *end);

#endif
