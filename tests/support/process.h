/* Starts, watches and ends the processes of a test. */
#ifndef VERNIER_PROCESS_H
#define VERNIER_PROCESS_H

#include <sys/types.h>

#include "base.h"

/* Runs a shell command, with its output added to the file `log`. It is ended if we are. */
pid_t process_start(const char *command, const char *log);

#define PROCESS_TIMEOUT_S 60

/* Signals it (0 for not at all) and waits; kills it if that takes too long.
 * Returns its exit status, or 128 plus the signal that ended it. */
int process_end_within(pid_t pid, int signal, double seconds);
int process_end(pid_t pid, int signal);

bool process_is_alive(pid_t pid);

/* Returns how many children of that name `parent` has; an empty name matches all. */
size_t process_children(pid_t parent, const char *name, pid_t *children, size_t most);

struct usage {
    double cpu_s;
    size_t private_kib, descriptors;
};

/* Of the process and its children. */
struct usage process_usage(pid_t pid);

/* Reads what fits; the text is empty if the file cannot be read. */
void read_text(const char *path, char *text, size_t size);

#endif
