/* The status of the bridges, in the two forms that leave the daemon. Each function returns NULL
 * when out of memory. */
#ifndef VERNIER_CONTROL_STATUS_H
#define VERNIER_CONTROL_STATUS_H

#include <jansson.h>

#include "supervisor/context.h"

json_t *status_bridge_json(const struct bridge *b);
json_t *status_json(const struct supervisor *s);

/* Prometheus's text format. The caller frees. */
char *status_prometheus(const struct model *model);

#endif
