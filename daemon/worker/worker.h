/* A worker is the process that runs one end of one bridge. It is forked from the supervisor. */
#ifndef VERNIER_WORKER_WORKER_H
#define VERNIER_WORKER_WORKER_H

#include "worker/job.h"

/* Runs until the endpoint is lost, or SIGTERM or SIGINT comes; both must be blocked. */
_Noreturn void worker_run(const struct worker_job *job);

#endif
