/* The part of os.h that deals with child processes and their shared memory. */
#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "ipc/channel.h"
#include "supervisor/os.h"
#include "worker/backend_select.h"

#define CHILD_SOCKET 3

/* Forks a child with this name. In the child it returns with no `pid`, and with its socket as the
 * only descriptor above standard error. Returns 0 or an errno value.
 *
 * There is no exec, so a worker is always the same program as its supervisor, even after an
 * upgrade. That is safe because the supervisor has only one thread. */
static int fork_child(struct process *p, const char *name)
{
    int sockets[2];
    pid_t supervisor = getpid();
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, sockets))
        return errno;
    pid_t pid = fork();
    int error = pid < 0 ? errno : 0;
    if (pid == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL);
        prctl(PR_SET_NAME, name);
        if (dup2(sockets[1], CHILD_SOCKET) < 0 || getppid() != supervisor)
            _exit(1);
        closefrom(CHILD_SOCKET + 1);
        *p = (struct process){.socket = CHILD_SOCKET};
        return 0;
    }
    close(sockets[1]);
    if (error)
        close(sockets[0]);
    else
        *p = (struct process){.pid = pid, .socket = sockets[0]};
    return error;
}

int os_start_worker(struct process *p, const struct end_spec *spec, struct end_memory *memory,
                    size_t own_clock)
{
    static struct clock_record *clocks;
    if (!clocks)
        clocks = shared_memory_new(MAX_ENDS * sizeof *clocks);
    if (!clocks)
        return ENOMEM;
    madvise(memory, sizeof *memory, MADV_DOFORK);
    int error = fork_child(p, spec->side == FROM ? "vernierd-from" : "vernierd-to");
    if (!error && !p->pid)
        worker_run(
            &(struct worker_arguments){
                .spec = spec, .memory = memory, .clocks = clocks, .own_clock = own_clock},
            p->socket);
    madvise(memory, sizeof *memory, MADV_DONTFORK);
    return error;
}

int os_start_probe(struct process *p, const struct end_config *server)
{
    int error = fork_child(p, "vernierd-probe");
    if (!error && !p->pid) {
        probe_run(server, p->socket);
        _exit(0);
    }
    return error;
}

bool os_send_command(const struct process *p, const struct worker_command *command,
                     const int *link_fds, const struct connection_list *connections)
{
    return channel_send(p->socket, command, link_fds, connections);
}

void os_wake_probe(const struct process *p)
{
    send(p->socket, "", 1, MSG_DONTWAIT | MSG_NOSIGNAL);
}

/* If the child has exited with a command unread, the first call fails with ECONNRESET, and its own
 * messages are still there after that. */
bool os_receive(struct process *p, void *message, size_t size)
{
    ssize_t got = recv(p->socket, message, size, MSG_DONTWAIT);
    if (got < 0 && errno == ECONNRESET)
        got = recv(p->socket, message, size, MSG_DONTWAIT);
    p->socket_has_ended = got == 0;
    return got > 0;
}

bool os_has_ended(struct process *p, struct message *how)
{
    int status;
    if (waitpid(p->pid, &status, WNOHANG) != p->pid)
        return false;
    if (WIFSIGNALED(status))
        message_set(how, "ended: %s", strsignal(WTERMSIG(status)));
    else
        message_set(how, "exited with status %d", WEXITSTATUS(status));
    return true;
}

void os_forget(struct process *p)
{
    close(p->socket);
    *p = (struct process){0};
}

void os_terminate(const struct process *p)
{
    kill(p->pid, SIGTERM);
}

void os_kill(const struct process *p)
{
    kill(p->pid, SIGKILL);
}

/* Only the end's own workers inherit it; see os_start_worker(). */
struct end_memory *os_end_memory_new(void)
{
    struct end_memory *memory = shared_memory_new(sizeof *memory);
    if (memory)
        madvise(memory, sizeof *memory, MADV_DONTFORK);
    return memory;
}

void os_end_memory_free(struct end_memory *memory)
{
    shared_memory_free(memory, sizeof *memory);
}

bool os_link_file_new(struct link_file *file, const char *bridge, unsigned channels)
{
    file->fd = link_memory_create(bridge, channels);
    file->memory = file->fd >= 0 ? link_memory_map(file->fd, 0) : NULL;
    if (!file->memory && file->fd >= 0)
        close(file->fd);
    return file->memory;
}

void os_link_file_free(struct link_file *file)
{
    link_memory_unmap(file->memory, 0);
    close(file->fd);
    file->memory = NULL;
}
