/* Chooses the backend that serves an end. */
#ifndef VERNIER_WORKER_BACKEND_SELECT_H
#define VERNIER_WORKER_BACKEND_SELECT_H

#include "backend/backend.h"

/* Where the system's JACK library is PipeWire's, "jack" means a jackd while one runs, and otherwise
 * PipeWire. So ask before each opening. */
const struct backend *backend_select(const struct end_config *end);

/* The body of the process that asks PipeWire about its cards, for a [cards] section with this
 * server. If the server can only be a jackd, it says so and returns. */
void probe_run(const struct end_config *server, int socket);

#endif
