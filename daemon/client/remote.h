/* Asks the daemon. */
#ifndef VERNIER_CLIENT_REMOTE_H
#define VERNIER_CLIENT_REMOTE_H

#include <jansson.h>

#include "common/text.h"

/* `socket` is NULL for the user's own, or failing that the system's. Returns the reply, which may
 * be an error of the daemon's; NULL if there was none. */
json_t *remote_ask(const char *socket, char *const *words, size_t count, struct message *error);

#endif
