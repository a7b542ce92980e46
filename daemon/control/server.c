#include "control/server.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "common/now.h"

#define IDLE_S 30
#define HOLD_S 8 /* the longest hold; the change stands even if it is not audible by then */
#define SEND_FLAGS (MSG_DONTWAIT | MSG_NOSIGNAL)

json_t *reply_error(const char *text)
{
    return json_pack("{s:s}", "error", text);
}

void server_init(struct server *s, const struct handler *handler, void *context)
{
    s->handler = handler;
    s->context = context;
    for (size_t i = 0; i < MAX_CLIENTS; i++)
        s->clients[i].fd = -1;
}

static void drop(struct client *c)
{
    close(c->fd);
    free(c->reply);
    c->fd = -1;
    c->reply = NULL;
}

/* Reads what the client has sent. Closing with bytes unread would reset the connection, and the
 * client would miss our last message. */
static void drain(int fd)
{
    char bytes[4096];
    for (unsigned i = 0; i < 64 && recv(fd, bytes, sizeof bytes, MSG_DONTWAIT) > 0;)
        i++;
}

/* Sends a last error. `why` must need no escaping in JSON. */
static void say_goodbye(int fd, const char *why)
{
    char line[160];
    int length = snprintf(line, sizeof line, "{\"error\":\"%s\"}\n", why);
    send(fd, line, (size_t)length, SEND_FLAGS);
    drain(fd);
}

static void dismiss(struct client *c, const char *why)
{
    if (!c->reply)
        say_goodbye(c->fd, why);
    drop(c);
}

void server_close(struct server *s)
{
    for (size_t i = 0; i < MAX_CLIENTS; i++)
        if (s->clients[i].fd >= 0)
            dismiss(&s->clients[i], "the daemon is stopping");
}

static void set_reply(struct client *c, json_t *reply)
{
    c->reply = json_dumps(reply, JSON_COMPACT | JSON_REAL_PRECISION(10));
    json_decref(reply);
    if (!c->reply) {
        dismiss(c, "out of memory");
        return;
    }
    c->reply_bytes = strlen(c->reply) + 1;
    c->reply[c->reply_bytes - 1] = '\n';
    c->sent_bytes = 0;
}

static const char *line_end(const struct client *c)
{
    return memchr(c->received, '\n', c->received_bytes);
}

static void answer(const struct server *s, struct client *c, const char *end)
{
    struct request request;
    struct message error;
    size_t length = (size_t)(end - c->received);
    json_t *reply = request_parse(&request, c->received, length, &error)
                        ? s->handler->answer(s->context, &request, &c->hold)
                        : reply_error(error.text);
    c->received_bytes -= length + 1;
    memmove(c->received, end + 1, c->received_bytes);
    c->active_s = now_s();
    set_reply(c, reply);
}

/* Reads from the client, and answers its next whole line. */
static void receive(const struct server *s, struct client *c)
{
    ssize_t got = 1;
    if (!line_end(c)) {
        got = recv(c->fd, c->received + c->received_bytes, sizeof c->received - c->received_bytes,
                   MSG_DONTWAIT);
        c->received_bytes += got > 0 ? (size_t)got : 0;
    }
    if (line_end(c))
        answer(s, c, line_end(c));
    else if (c->received_bytes == sizeof c->received)
        dismiss(c, "the request is longer than 16 KiB");
    else if (got == 0 && c->received_bytes)
        dismiss(c, "the request was cut off before its newline");
    else if (got == 0 || (got < 0 && errno != EAGAIN))
        drop(c);
}

/* Sends what it can of the client's reply, unless that is still held back. */
static void transmit(const struct server *s, struct client *c)
{
    if (c->hold.is_set && !s->handler->is_over(s->context, &c->hold) &&
        now_s() < c->active_s + HOLD_S)
        return;
    c->hold.is_set = false;
    ssize_t sent =
        send(c->fd, c->reply + c->sent_bytes, c->reply_bytes - c->sent_bytes, SEND_FLAGS);
    c->sent_bytes += sent > 0 ? (size_t)sent : 0;
    if (sent < 0 && errno != EAGAIN) {
        drop(c);
    } else if (c->sent_bytes == c->reply_bytes) {
        free(c->reply);
        c->reply = NULL;
    }
}

static void serve(const struct server *s, struct client *c)
{
    if (!c->reply)
        receive(s, c);
    if (c->reply)
        transmit(s, c);
    if (c->fd >= 0 && now_s() >= c->active_s + IDLE_S)
        dismiss(c, "no request came for 30 s");
}

double server_poll(struct server *s)
{
    double deadline_s = INFINITY;
    for (struct client *c = s->clients; c < s->clients + MAX_CLIENTS; c++) {
        if (c->fd >= 0)
            serve(s, c);
        if (c->fd >= 0)
            deadline_s = fmin(deadline_s, c->active_s + (c->hold.is_set ? HOLD_S : IDLE_S));
    }
    return deadline_s;
}

static struct client *free_slot(struct server *s)
{
    for (size_t i = 0; i < MAX_CLIENTS; i++)
        if (s->clients[i].fd < 0)
            return &s->clients[i];
    return NULL;
}

/* Frees a slot by dismissing the client that has been idle the longest. Returns NULL if every
 * client is waiting for a held reply. */
static struct client *make_room(struct server *s)
{
    struct client *idlest = NULL;
    server_poll(s); /* some may have left, or be about to get their answer */
    for (size_t i = 0; i < MAX_CLIENTS; i++) {
        struct client *c = &s->clients[i];
        if (c->fd < 0)
            return c;
        if (!c->hold.is_set && (!idlest || c->active_s < idlest->active_s))
            idlest = c;
    }
    if (idlest)
        dismiss(idlest, "more than 64 clients, and this one was idle the longest");
    return idlest;
}

void server_add(struct server *s, int fd)
{
    struct client *c = free_slot(s);
    c = c ? c : make_room(s);
    if (!c) {
        say_goodbye(fd, "more than 64 clients; try again");
        close(fd);
        return;
    }
    c->fd = fd;
    c->active_s = now_s();
    c->hold.is_set = false;
    c->received_bytes = 0;
}

void server_accept(struct server *s, int listener)
{
    for (size_t i = 0; i < MAX_CLIENTS / 4; i++) {
        int fd = accept4(listener, NULL, NULL, SOCK_NONBLOCK | SOCK_CLOEXEC);
        if (fd < 0)
            return;
        server_add(s, fd);
    }
}

size_t server_descriptors(const struct server *s, struct pollfd *fds)
{
    size_t count = 0;
    for (size_t i = 0; i < MAX_CLIENTS; i++) {
        const struct client *c = &s->clients[i];
        /* A line that is already in the buffer needs no more input, only room for its reply. */
        if (c->fd >= 0 && !c->hold.is_set)
            fds[count++] = (struct pollfd){c->fd, c->reply || line_end(c) ? POLLOUT : POLLIN, 0};
    }
    return count;
}
