/* Serves the clients of the control socket: a line comes in, and a line of JSON goes out.
 * Nothing here ever blocks. */
#ifndef VERNIER_CONTROL_SERVER_H
#define VERNIER_CONTROL_SERVER_H

#include <jansson.h>
#include <poll.h>

#include "config/config.h"
#include "control/request.h"

#define MAX_CLIENTS 64

/* A reply can be held back until a change has taken effect. */
struct hold {
    bool is_set;
    char bridge[NAME_BYTES]; /* that was changed; empty for all of them */
};

struct handler {
    /* Returns the reply. If it sets `hold`, the reply is sent only once is_over() is true. */
    json_t *(*answer)(void *context, struct request *request, struct hold *hold);
    bool (*is_over)(void *context, const struct hold *hold);
};

struct client {
    int fd;          /* -1 for a free slot */
    double active_s; /* when it connected, or last made a request */
    struct hold hold;
    char *reply; /* NULL unless one is being sent */
    size_t reply_bytes;
    size_t sent_bytes;
    size_t received_bytes;
    char received[MAX_REQUEST_BYTES + 2]; /* with room for "\r\n" */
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

/* Gives each client at most one answer, so that none can starve the others. Returns a deadline. */
double server_poll(struct server *s);

/* Fills in the descriptors that call for server_poll(), and returns how many there are. */
size_t server_descriptors(const struct server *s, struct pollfd *fds);

json_t *reply_error(const char *text);

#endif
