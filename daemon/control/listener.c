#include "control/listener.h"

#include <errno.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#define SOCKET_FLAGS (SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC)
#define BACKLOG 256

/* Makes the socket's folder. A failure shows when the socket is bound. */
static void make_folder(const char *path)
{
    char folder[SOCKET_PATH_BYTES];
    text_copy(folder, sizeof folder, path);
    char *slash = strrchr(folder, '/');
    if (slash) {
        *slash = '\0';
        mkdir(folder, 0750);
    }
}

/* Removes a socket that a dead daemon has left. Fails if anything else is at that path. */
static bool clear_the_way(const char *path, struct message *error)
{
    struct stat st;
    if (lstat(path, &st))
        return true;
    if (!S_ISSOCK(st.st_mode))
        return message_set(
            error, "%s is not a socket; move it away, or set another socket in [daemon]", path);
    int cause = -socket_listener(path);
    if (cause <= 0)
        return message_set(
            error, "a daemon is already running on %s; stop it, or set another socket in [daemon]",
            path);
    if (cause == ECONNREFUSED && unlink(path) == 0)
        return true;
    return message_set(error, "cannot replace the socket %s: %s", path,
                       strerror(cause == ECONNREFUSED ? errno : cause));
}

bool listener_open(struct listener *l, const char *path, struct message *error)
{
    struct sockaddr_un address;
    struct stat st;
    if (!socket_address(&address, path, error))
        return false;
    make_folder(path);
    if (!path_is_trusted(path))
        return message_set(
            error, "the folder of %s is not this user's alone; set another socket in [daemon]",
            path);
    if (!clear_the_way(path, error))
        return false;

    int fd = socket(AF_UNIX, SOCKET_FLAGS, 0);
    mode_t mask = umask(0117);
    bool bound = fd >= 0 && bind(fd, (struct sockaddr *)&address, sizeof address) == 0;
    umask(mask);
    if (!bound || listen(fd, BACKLOG) || lstat(path, &st)) {
        message_set(error, "cannot make the socket %s: %s; set another socket in [daemon]", path,
                    strerror(errno));
        if (fd >= 0)
            close(fd);
        return false;
    }
    *l = (struct listener){.fd = fd, .inode = st.st_ino};
    text_copy(l->path, sizeof l->path, path);
    return true;
}

void listener_close(struct listener *l)
{
    struct stat st;
    if (l->fd < 0)
        return;
    if (lstat(l->path, &st) == 0 && st.st_ino == l->inode)
        unlink(l->path);
    close(l->fd);
    l->fd = -1;
}
