/* A connection to PipeWire. Its loop is turned by the caller's thread, and so are its callbacks. */
#ifndef VERNIER_BACKEND_PIPEWIRE_SESSION_H
#define VERNIER_BACKEND_PIPEWIRE_SESSION_H

#include "backend/pipewire/registry.h"
#include "backend/servers.h"

struct session {
    struct endpoint_host *host;
    struct pw_loop *loop;
    struct pw_context *context;
    struct pw_core *core;
    struct spa_hook listener;
    struct registry registry;
    int answered; /* the last sync */
    bool is_lost;
    bool is_old; /* the server is from before 0.3.68 */
};

/* Takes zeros, and returns with the mirror filled. Can hang. May raise `retry_s`. */
bool session_open(struct session *s, struct endpoint_host *host, struct message *why,
                  double *retry_s);

/* Handles what has come. Returns false once the server has gone, and says so. */
bool session_turn(struct session *s, struct message *why);

/* Likewise, but waits until all that was asked has been answered. */
bool session_sync(struct session *s);

void session_close(struct session *s);

#endif
