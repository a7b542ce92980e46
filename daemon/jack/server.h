/* Opens clients on JACK servers, and lists the servers. */
#ifndef VERNIER_SERVER_H
#define VERNIER_SERVER_H

#include "endpoint/endpoint.h"
#include "jack/library.h"

/* Loads the library. Never starts a server, and prints nothing. May raise `retry_s`. */
jack_client_t *server_open_client(const struct end_config *end, enum side side, struct message *why,
                                  double *retry_s);

void server_explain_absence(const struct end_config *end, enum side side, struct message *why);

void server_list(device_taker *take, void *context);

#endif
