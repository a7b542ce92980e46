/* Opens clients on JACK servers, and lists the servers. */
#ifndef VERNIER_BACKEND_JACK_CLIENT_H
#define VERNIER_BACKEND_JACK_CLIENT_H

#include "backend/jack/library.h"
#include "backend/server_end.h"

/* Loads the library and opens a client. It never starts a server, and prints nothing. On failure
 * it returns NULL, and may raise `retry_s`. */
jack_client_t *server_open_client(const struct backend_host *host, struct message *why,
                                  double *retry_s);

/* Says why the server cannot be reached, and reports it as absent. */
void server_explain_absence(const struct backend_host *host, struct message *why);

void server_list(device_taker *take, void *context);

#endif
