/* Finds JACK servers, and opens clients on them. */
#ifndef VERNIER_JACK_SERVER_H
#define VERNIER_JACK_SERVER_H

#include <jack/jack.h>

#include "endpoint/endpoint.h"

/* `server` is empty for the default one. Never starts a server, and prints nothing. */
jack_client_t *server_open_client(const char *server, const char *name, jack_status_t *status);

/* Of a JACK2 server; else 0 or less. */
pid_t server_process(const struct end_config *config);

void server_list(device_taker *take, void *context);

#endif
