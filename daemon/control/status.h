/* The state of all bridges, in the two forms that leave the daemon. NULL when out of memory. */
#ifndef VERNIER_CONTROL_STATUS_H
#define VERNIER_CONTROL_STATUS_H

#include <jansson.h>

#include "supervisor/fleet.h"

json_t *status_bridge_json(const struct bridge *b);
json_t *status_json(const struct fleet *fleet);

/* Prometheus's text format. The caller frees. */
char *status_prometheus(const struct fleet *fleet);

#endif
