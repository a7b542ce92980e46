/* Serves control clients: a line in, a line of JSON out. Nothing here ever blocks. */
#ifndef VERNIER_CONTROL_SERVER_H
#define VERNIER_CONTROL_SERVER_H

#include <jansson.h>
#include <poll.h>

#include "config/config.h"
#include "control/request.h"

#define MAX_CLIENTS 64

/* What a reply is held back for. */
struct hold {
    char bridge[NAME_BYTES]; /* empty for all of them */
    uint32_t serial;
    bool is_set;
};

struct handler {
    /* Returns the reply. To have it held back, it sets `hold`. */
    json_t *(*answer)(void *context, struct request *request, struct hold *hold);
    bool (*is_over)(void *context, const struct hold *hold);
};

struct client {
    int fd; /* -1 for a free slot */
    double active_s;
    struct hold hold;
    char *reply;
    size_t reply_bytes, sent_bytes, received_bytes;
    char received[MAX_REQUEST_BYTES + 2]; /* with "\r\n" */
};

struct server {
    const struct handler *handler;
    void *context;
    struct client clients[MAX_CLIENTS];
};

void server_init(struct server *s, const struct handler *handler, void *context);
void server_close(struct server *s);

/* Takes a connected, non-blocking socket. If all slots are in use, the idlest client makes way. */
void server_add(struct server *s, int fd);
void server_accept(struct server *s, int listener);

/* Gives each client at most one answer, so that none can starve the rest. */
void server_poll(struct server *s);

/* Returns how many. */
size_t server_descriptors(const struct server *s, struct pollfd *fds);

json_t *reply_error(const char *text);

#endif
