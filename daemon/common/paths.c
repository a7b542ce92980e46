#include "common/paths.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "build_info.h"

#define SYSTEM_CONFIG SYSCONFDIR "/vernier/vernier.conf"

/* Returns the folder that an environment variable names, or NULL. The XDG specification says to
 * ignore a relative path. */
static const char *folder_in(const char *variable)
{
    const char *folder = getenv(variable);
    return folder && folder[0] == '/' ? folder : NULL;
}

bool path_of_config(char *path, size_t size, struct message *error)
{
    const char *xdg = folder_in("XDG_CONFIG_HOME"), *home = folder_in("HOME");
    struct stat st;
    snprintf(path, size, "%s%s/vernier/vernier.conf",
             xdg    ? xdg
             : home ? home
                    : "~",
             xdg ? "" : "/.config");
    if ((xdg || home) && lstat(path, &st) == 0)
        return true;
    message_set(error, "found no config at %s or %s; write one, or name it with --config", path,
                SYSTEM_CONFIG);
    text_copy(path, size, SYSTEM_CONFIG);
    return lstat(path, &st) == 0;
}

void path_of_state(char *path, size_t size)
{
    const char *own = getenv("STATE_DIRECTORY"), *xdg = folder_in("XDG_STATE_HOME"),
               *home = folder_in("HOME");
    path[0] = '\0';
    if (own && *own) /* systemd may give a list */
        snprintf(path, size, "%.*s", (int)strcspn(own, ":"), own);
    else if (xdg || home)
        snprintf(path, size, "%s%s/vernier", xdg ? xdg : home, xdg ? "" : "/.local/state");
}

static void fallback_folder(char *path, size_t size)
{
    snprintf(path, size, "/tmp/vernier-%u", (unsigned)geteuid());
}

void path_of_own_socket(char *path, size_t size)
{
    const char *runtime = folder_in("XDG_RUNTIME_DIR");
    char fallback[32];
    fallback_folder(fallback, sizeof fallback);
    if (runtime)
        snprintf(path, size, "%s/vernier/control", runtime);
    else if (geteuid() == 0 || access("/run/vernier", W_OK) == 0)
        text_copy(path, size, SYSTEM_SOCKET);
    else
        snprintf(path, size, "%s/control", fallback);
}

bool path_is_trusted(const char *path)
{
    char fallback[32];
    struct stat st;
    fallback_folder(fallback, sizeof fallback);
    size_t length = strlen(fallback);
    if (strncmp(path, fallback, length) != 0 || path[length] != '/' || lstat(fallback, &st))
        return true;
    return S_ISDIR(st.st_mode) && st.st_uid == geteuid() && !(st.st_mode & (S_IWGRP | S_IWOTH));
}

void path_read(const char *path, char *text, size_t size)
{
    int fd = open(path, O_RDONLY | O_CLOEXEC);
    ssize_t got = fd < 0 ? -1 : read(fd, text, size - 1);
    text[got > 0 ? got : 0] = '\0';
    if (fd >= 0)
        close(fd);
}

bool socket_address(struct sockaddr_un *address, const char *path, struct message *error)
{
    *address = (struct sockaddr_un){.sun_family = AF_UNIX};
    if (strlen(path) >= sizeof address->sun_path)
        return message_set(error, "the socket path \"%.120s\" is too long; the most is %zu bytes",
                           path, sizeof address->sun_path - 1);
    text_copy(address->sun_path, sizeof address->sun_path, path);
    return true;
}

pid_t socket_listener(const char *path)
{
    struct sockaddr_un address;
    struct message ignored;
    struct ucred peer = {0};
    if (!socket_address(&address, path, &ignored))
        return -ENAMETOOLONG;
    int fd = socket(AF_UNIX, SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
    if (fd < 0)
        return -errno;
    if (connect(fd, (struct sockaddr *)&address, sizeof address) == 0)
        getsockopt(fd, SOL_SOCKET, SO_PEERCRED, &peer, &(socklen_t){sizeof peer});
    else if (errno != EAGAIN) /* EAGAIN means that it listens, but its queue is full */
        peer.pid = -errno;
    close(fd);
    return peer.pid;
}
