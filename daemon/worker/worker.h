/* A worker is the process that runs one end, for all the bridges that use it. The supervisor forks
 * it. */
#ifndef VERNIER_WORKER_WORKER_H
#define VERNIER_WORKER_WORKER_H

#include "ipc/command.h"
#include "ipc/memory.h"

struct worker_arguments {
    const struct end_spec *spec;
    struct end_memory *memory;
    struct clock_record *clocks; /* the table of MAX_ENDS records that all workers share */
    size_t own_clock;            /* this end's record in it */
};

/* Runs until the end is lost, or until SIGTERM or SIGINT comes; both signals must be blocked.
 * Commands come, and statuses go, over `socket`. */
_Noreturn void worker_run(const struct worker_arguments *arguments, int socket);

#endif
