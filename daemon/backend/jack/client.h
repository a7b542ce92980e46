/* Opens clients on JACK servers, and lists the servers. */
#ifndef VERNIER_BACKEND_JACK_CLIENT_H
#define VERNIER_BACKEND_JACK_CLIENT_H

#include "backend/jack/library.h"
#include "backend/servers.h"

/* Loads the library. Never starts a server, and prints nothing. May raise `retry_s`. */
jack_client_t *server_open_client(const struct endpoint_host *host, struct message *why,
                                  double *retry_s);

void server_explain_absence(const struct endpoint_host *host, struct message *why);

void server_list(device_taker *take, void *context);

#endif
