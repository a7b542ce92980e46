/* Sends a request to the daemon, and reads its reply. */
#ifndef VERNIER_CLIENT_REMOTE_H
#define VERNIER_CLIENT_REMOTE_H

#include <jansson.h>

#include "common/text.h"

/* Returns the reply, which may be an error from the daemon, or NULL if none came. If `socket` is
 * NULL, the user's own socket is tried, and then the system's. */
json_t *remote_ask(const char *socket, char *const *words, size_t count, struct message *error);

#endif
