#include "client/remote.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <unistd.h>

#include "common/paths.h"
#include "control/request.h"

#define TIMEOUT_S 15

static bool is_absent(int cause)
{
    return cause == ENOENT || cause == ECONNREFUSED || cause == ENOTDIR;
}

/* Returns the socket, or a negative errno value. */
static int connect_to(const char *path, struct message *error)
{
    struct sockaddr_un address;
    struct timeval timeout = {.tv_sec = TIMEOUT_S};
    if (!socket_address(&address, path, error))
        return -ENAMETOOLONG;
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0);
    if (fd >= 0 && setsockopt(fd, SOL_SOCKET, SO_RCVTIMEO, &timeout, sizeof timeout) == 0 &&
        setsockopt(fd, SOL_SOCKET, SO_SNDTIMEO, &timeout, sizeof timeout) == 0 &&
        connect(fd, (struct sockaddr *)&address, sizeof address) == 0)
        return fd;
    int cause = errno;
    if (fd >= 0)
        close(fd);
    message_set(error, "cannot connect to %s: %s%s", path, strerror(cause),
                cause == EACCES
                    ? "; only the daemon's user and group may, so join that group or use sudo"
                    : "");
    return -cause;
}

static int find_daemon(const char *chosen, struct message *error)
{
    char own[4096];
    path_of_own_socket(own, sizeof own);
    const char *first = chosen ? chosen : own;
    int fd = path_is_trusted(first) || chosen ? connect_to(first, error) : -ENOENT;
    bool tries_system = is_absent(-fd) && !chosen && strcmp(first, SYSTEM_SOCKET) != 0;
    if (tries_system)
        fd = connect_to(SYSTEM_SOCKET, error);
    if (is_absent(-fd))
        message_set(
            error,
            "no daemon is listening on %s%s; start one with `systemctl --user start vernier`, "
            "`sudo systemctl start vernier` or `vernierd`. A one-line start, with KEY=VALUE words, "
            "has no socket unless socket= is given",
            first, tries_system ? " or " SYSTEM_SOCKET : "");
    return fd;
}

static bool send_request(int fd, char *const *words, size_t count, struct message *error)
{
    char *line = NULL;
    size_t size = 0;
    for (size_t i = 0; i < count; i++)
        if (!text_is_printable(words[i]))
            return message_set(error, "\"%.64s\" is not printable UTF-8", words[i]);
    FILE *out = open_memstream(&line, &size);
    if (!out)
        return message_set(error, "out of memory");
    request_print(out, words, count);
    fclose(out);
    send(fd, line, size, MSG_NOSIGNAL); /* if this fails, the daemon's reply says why */
    free(line);
    return true;
}

static json_t *read_reply(FILE *in, struct message *error)
{
    char *line = NULL;
    size_t size = 0;
    errno = 0;
    json_t *reply = getline(&line, &size, in) > 0 ? json_loads(line, 0, NULL) : NULL;
    if (!reply)
        message_set(error, errno == EAGAIN ? "the daemon does not answer"
                                           : "the daemon's answer was cut off");
    free(line);
    return reply;
}

json_t *remote_ask(const char *socket, char *const *words, size_t count, struct message *error)
{
    int fd = find_daemon(socket, error);
    if (fd < 0)
        return NULL;
    FILE *in = fdopen(fd, "r");
    if (!in) {
        message_set(error, "out of memory");
        close(fd);
        return NULL;
    }
    json_t *reply = send_request(fd, words, count, error) ? read_reply(in, error) : NULL;
    fclose(in);
    return reply;
}
