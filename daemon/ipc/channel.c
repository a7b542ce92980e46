#include "ipc/channel.h"

#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

/* The first descriptor is the list of connections, and the links follow. */
#define MAX_FDS (1 + MAX_BRIDGES)

union control {
    struct cmsghdr header;
    char bytes[CMSG_SPACE(MAX_FDS * sizeof(int))];
};

/* Returns a file in memory that holds the list, or -1. */
static int write_list(const struct connection_list *list)
{
    size_t bytes = list->count * sizeof *list->items;
    int fd = memfd_create("vernier-connections", MFD_CLOEXEC);
    if (fd >= 0 && bytes && write(fd, list->items, bytes) != (ssize_t)bytes) {
        close(fd);
        return -1;
    }
    return fd;
}

static bool read_list(int fd, struct connection_list *list)
{
    struct stat st;
    struct connection *items = fstat(fd, &st) == 0 ? malloc((size_t)st.st_size + 1) : NULL;
    if (!items || pread(fd, items, (size_t)st.st_size, 0) != st.st_size) {
        free(items);
        return false;
    }
    connection_list_free(list);
    *list = (struct connection_list){items, (size_t)st.st_size / sizeof *items};
    return true;
}

bool channel_send(int socket, const struct worker_command *command, const int *link_fds,
                  const struct connection_list *connections)
{
    int fds[MAX_FDS] = {write_list(connections)};
    if (fds[0] < 0)
        return false;
    memcpy(fds + 1, link_fds, command->link_count * sizeof *fds);
    size_t fd_bytes = (1 + command->link_count) * sizeof *fds;

    union control control = {.bytes = {0}};
    control.header = (struct cmsghdr){
        .cmsg_len = CMSG_LEN(fd_bytes), .cmsg_level = SOL_SOCKET, .cmsg_type = SCM_RIGHTS};
    memcpy(CMSG_DATA(&control.header), fds, fd_bytes);
    struct iovec data = {(void *)command, worker_command_bytes(command)};
    struct msghdr message = {.msg_iov = &data,
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = CMSG_SPACE(fd_bytes)};
    bool is_sent = sendmsg(socket, &message, MSG_DONTWAIT | MSG_NOSIGNAL) > 0;
    close(fds[0]);
    return is_sent;
}

bool channel_receive(int socket, struct worker_command *command, int link_fds[MAX_BRIDGES],
                     struct connection_list *connections)
{
    union control control;
    struct iovec data = {command, sizeof *command};
    struct msghdr message = {.msg_iov = &data,
                             .msg_iovlen = 1,
                             .msg_control = &control,
                             .msg_controllen = sizeof control};
    if (recvmsg(socket, &message, MSG_DONTWAIT | MSG_CMSG_CLOEXEC) <= 0 || !CMSG_FIRSTHDR(&message))
        return false;

    int fds[MAX_FDS];
    size_t count = (control.header.cmsg_len - CMSG_LEN(0)) / sizeof *fds;
    memcpy(fds, CMSG_DATA(&control.header), count * sizeof *fds);
    bool is_whole = count == 1 + command->link_count && read_list(fds[0], connections);
    for (size_t i = 0; i < count; i++) {
        if (is_whole && i > 0)
            link_fds[i - 1] = fds[i];
        else
            close(fds[i]);
    }
    return is_whole;
}
