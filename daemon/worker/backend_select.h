/* Chooses what serves an end. */
#ifndef VERNIER_WORKER_BACKEND_SELECT_H
#define VERNIER_WORKER_BACKEND_SELECT_H

#include "backend/backend.h"

/* Where the system's JACK library is PipeWire's, "jack" means a jackd while one runs, and else
 * PipeWire. So ask before each opening. */
const struct endpoint_ops *route_of(const struct end_config *end);

/* For [cards]: it is open while PipeWire runs, and never where "jack" cannot mean that. */
const struct endpoint_ops *route_of_scout(const struct end_config *end);

#endif
