#include "support/process.h"

#include <fcntl.h>
#include <glob.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/now.h"

pid_t process_start(const char *command, const char *log)
{
    fflush(NULL);
    pid_t pid = fork();
    if (pid < 0)
        abort();
    if (pid > 0)
        return pid;
    int fd = open(log, O_WRONLY | O_APPEND | O_CREAT, 0600);
    setpgid(0, 0); /* so that Ctrl-C reaches only us, and we stop things in order */
    prctl(PR_SET_PDEATHSIG, SIGTERM);
    signal(SIGHUP, SIG_DFL); /* we may be under nohup */
    if (fd >= 0 && dup2(fd, STDOUT_FILENO) >= 0 && dup2(fd, STDERR_FILENO) >= 0) {
        closefrom(3);
        execl("/bin/sh", "sh", "-c", command, NULL);
    }
    _exit(127);
}

int process_end_within(pid_t pid, int signal, double seconds)
{
    int status = 0;
    if (pid <= 0)
        return -1;
    kill(pid, signal);
    kill(pid, SIGCONT);
    for (double until_s = now_s() + seconds; waitpid(pid, &status, WNOHANG) == 0; sleep_s(0.002))
        if (now_s() > until_s)
            kill(pid, SIGKILL);
    return WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
}

int process_end(pid_t pid, int signal)
{
    return process_end_within(pid, signal, PROCESS_TIMEOUT_S);
}

void read_text(const char *path, char *text, size_t size)
{
    FILE *in = fopen(path, "re");
    text[in ? fread(text, 1, size - 1, in) : 0] = '\0';
    if (in)
        fclose(in);
}

/* Returns what follows `key` in one of the process's files, or "". */
static const char *field(pid_t pid, const char *file, const char *key)
{
    static char text[4096];
    char path[64];
    snprintf(path, sizeof path, "/proc/%d/%s", (int)pid, file);
    read_text(path, text, sizeof text);
    const char *at = strstr(text, key);
    return at ? at + strlen(key) : "";
}

bool process_is_alive(pid_t pid)
{
    char state = *field(pid, "status", "State:\t");
    return state && state != 'Z' && state != 'X';
}

size_t process_children(pid_t parent, const char *name, pid_t *children, size_t most)
{
    size_t count = 0;
    glob_t all;
    if (glob("/proc/[0-9]*", 0, NULL, &all))
        return 0;
    for (size_t i = 0; i < all.gl_pathc && count < most; i++) {
        pid_t pid = (pid_t)strtol(all.gl_pathv[i] + strlen("/proc/"), NULL, 10);
        if (strtol(field(pid, "status", "PPid:"), NULL, 10) == parent && process_is_alive(pid) &&
            strncmp(field(pid, "comm", ""), name, strlen(name)) == 0)
            children[count++] = pid;
    }
    globfree(&all);
    return count;
}

static void add_usage(struct usage *usage, pid_t pid)
{
    char pattern[64];
    glob_t descriptors;
    clockid_t clock;
    struct timespec cpu;
    if (clock_getcpuclockid(pid, &clock) == 0 && clock_gettime(clock, &cpu) == 0)
        usage->cpu_s += (double)cpu.tv_sec + 1e-9 * (double)cpu.tv_nsec;
    usage->private_kib += strtoul(field(pid, "status", "RssAnon:"), NULL, 10);
    snprintf(pattern, sizeof pattern, "/proc/%d/fd/*", (int)pid);
    if (glob(pattern, 0, NULL, &descriptors) == 0) {
        usage->descriptors += descriptors.gl_pathc;
        globfree(&descriptors);
    }
}

struct usage process_usage(pid_t pid)
{
    struct usage usage = {0};
    pid_t family[65] = {pid};
    size_t count = 1 + process_children(pid, "", family + 1, COUNT(family) - 1);
    for (size_t i = 0; i < count; i++)
        add_usage(&usage, family[i]);
    return usage;
}
