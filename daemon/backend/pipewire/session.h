/* A connection to PipeWire. The caller's thread runs its event loop, and so all its callbacks. */
#ifndef VERNIER_BACKEND_PIPEWIRE_SESSION_H
#define VERNIER_BACKEND_PIPEWIRE_SESSION_H

#include "backend/pipewire/registry.h"
#include "backend/server_end.h"

struct session {
    struct backend_host *host;
    struct pw_loop *loop;
    struct pw_context *context;
    struct pw_core *core;
    struct spa_hook listener;
    struct registry registry;
    int answered;        /* the sequence number of the last sync that the server has answered */
    uint32_t server_run; /* differs from one run of the server to the next */
    bool is_lost;
    bool is_old; /* the server's version is below 0.3.68 */
};

/* Connects a zeroed session, and returns once the registry is filled. It can hang. On failure it
 * may raise `retry_s`. */
bool session_open(struct session *s, struct backend_host *host, struct message *why,
                  double *retry_s);

/* Handles the events that have come. Once the server has gone, it says so and returns false. */
bool session_dispatch(struct session *s, struct message *why);

/* Handles events until the server has answered all our requests. Returns false if it has gone. */
bool session_sync(struct session *s);

void session_close(struct session *s);

#endif
