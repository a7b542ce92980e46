#include "supervisor/child.h"

#include <errno.h>
#include <signal.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#define OVERDUE_S 0.75
#define SILENT_S 2   /* after that; designing the longest filter takes under 1 s */
#define OPENING_S 10 /* an open that hangs disturbs nobody, and ends when the server thaws */
#define STOPPING_S 1.5
#define SHORT_LIFE_S 1.0 /* after one, the next start waits; longer each time */
#define MAX_BACKOFF_S 0.8
#define WORKER_SOCKET 3

void *shared_memory_new(size_t bytes)
{
    void *memory = mmap(NULL, bytes, PROT_READ | PROT_WRITE,
                        MAP_SHARED | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
    if (memory == MAP_FAILED)
        return NULL;
    madvise(memory, bytes, MADV_DONTFORK);
    return memory;
}

void shared_memory_free(void *memory, size_t bytes)
{
    if (memory)
        munmap(memory, bytes);
}

static void advise_memory(const struct worker_job *job, int advice)
{
    madvise(job->memory, sizeof *job->memory, advice);
    if (job->clocks)
        madvise(job->clocks, CLOCK_RECORDS * sizeof *job->clocks, advice);
    if (job->ring)
        madvise(job->ring, ring_bytes(job->ring->channels), advice);
}

/* There is no exec, so a worker is always the same program as its supervisor, even after an
 * upgrade. That is safe since the supervisor has one thread. */
_Noreturn static void become_worker(struct worker_job *job, int socket, pid_t supervisor)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    prctl(PR_SET_NAME, job->is_scout       ? "vernierd-scout"
                       : job->side == FROM ? "vernierd-from"
                                           : "vernierd-to");
    job->socket = dup2(socket, WORKER_SOCKET);
    if (getppid() != supervisor || job->socket < 0)
        _exit(1);
    closefrom(WORKER_SOCKET + 1);
    worker_run(job);
}

void child_start_if_due(struct child *c, struct worker_job *job)
{
    int sockets[2];
    pid_t supervisor = getpid(), pid = -1;
    if (c->pid || !alarm_is_due(c->not_before_s))
        return;
    c->started_s = now_s();
    c->silence.waited_s = 0;
    c->report->in_library = false;
    c->report->due_s = c->started_s;
    c->sent = job->orders;
    c->not_before_s = c->started_s + MAX_BACKOFF_S;
    alarm_by(c->not_before_s);
    if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, sockets)) {
        message_set(&c->news.why, "cannot start a worker: %s", strerror(errno));
        return;
    }
    advise_memory(job, MADV_DOFORK);
    pid = fork();
    if (pid == 0)
        become_worker(job, sockets[1], supervisor);
    if (pid < 0) {
        message_set(&c->news.why, "cannot start a worker: %s", strerror(errno));
        close(sockets[0]);
    } else {
        c->pid = pid;
        c->socket = sockets[0];
        c->socket_ended = false;
    }
    advise_memory(job, MADV_DONTFORK);
    close(sockets[1]);
}

static void note_end(struct child *c, int status)
{
    bool asked = c->kill_at_s != 0;
    if (asked)
        c->news.why.text[0] = '\0';
    else if (c->news.health != ENDPOINT_LOST && !c->is_hung && WIFSIGNALED(status))
        message_set(&c->news.why, "its worker ended: %s", strsignal(WTERMSIG(status)));
    else if (c->news.health != ENDPOINT_LOST && !c->is_hung)
        message_set(&c->news.why, "its worker exited with status %d", WEXITSTATUS(status));
    c->restarts += !asked && (c->news.is_open || !c->is_hung || !c->report->in_library);
    c->news.health = ENDPOINT_IDLE;
    c->news.is_open = c->news.lacks_player = c->is_hung = false;

    bool short_life = !asked && now_s() - c->started_s < SHORT_LIFE_S;
    c->backoff_s = short_life ? clamp(2 * c->backoff_s, 0.05, MAX_BACKOFF_S) : 0;
    c->not_before_s = now_s() + c->backoff_s;
    close(c->socket);
    c->pid = 0;
    c->kill_at_s = 0;
}

/* A worker whose audio runs is not hung, however long its server takes over a request. */
static void watch_heartbeat(struct child *c, const struct end_config *end)
{
    bool is_overdue = alarm_is_due(c->report->due_s + OVERDUE_S);
    double silent_s = patience_waited_s(&c->silence, !is_overdue || c->report->cycles != c->cycles);
    c->cycles = c->report->cycles;
    if (is_overdue)
        alarm_by(now_s() + OVERDUE_S);
    c->is_hung = silent_s > SILENT_S;
    if (c->is_hung) {
        c->news.health = ENDPOINT_IDLE;
        if (!c->report->in_library)
            message_set(&c->news.why, "its worker hung, and is being replaced");
        else
            message_set_end(&c->news.why, end,
                            end->scheme == SCHEME_JACK ? SERVER_SILENT : "does not answer");
    }
    if ((c->is_hung && (c->news.is_open || !c->report->in_library)) || silent_s > OPENING_S ||
        (c->kill_at_s != 0 && alarm_is_due(c->kill_at_s)))
        kill(c->pid, SIGKILL);
}

bool child_tend(struct child *c, const struct end_config *end)
{
    int status = 0;
    if (!c->pid)
        return false;
    bool ended = waitpid(c->pid, &status, WNOHANG) == c->pid, has_news = ended;
    struct worker_news news;
    ssize_t got;
    for (; (got = recv(c->socket, &news, sizeof news, MSG_DONTWAIT)) > 0; has_news = true)
        c->news = news;
    c->socket_ended = got == 0;
    if (ended)
        note_end(c, status);
    else
        watch_heartbeat(c, end);
    return has_news;
}

void child_order(struct child *c, const struct worker_orders *orders)
{
    const struct link_settings *link = &orders->link, *sent = &c->sent.link;
    if (!c->pid ||
        (link->serial == sent->serial && link->total_s == sent->total_s &&
         link->counts_source == sent->counts_source && link->counts_sink == sent->counts_sink &&
         orders->is_held == c->sent.is_held && orders->nudges == c->sent.nudges))
        return;
    if (send(c->socket, orders, sizeof *orders, MSG_DONTWAIT | MSG_NOSIGNAL) > 0)
        c->sent = *orders;
    alarm_by(now_s() + OVERDUE_S);
}

void child_stop(struct child *c)
{
    if (!c->pid || c->kill_at_s != 0)
        return;
    c->kill_at_s = now_s() + STOPPING_S;
    alarm_by(c->kill_at_s);
    kill(c->pid, c->is_hung ? SIGKILL : SIGTERM);
}
