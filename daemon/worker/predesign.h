/* Designs the filter that a link will most likely want, while its ends are waiting to open. */
#ifndef VERNIER_WORKER_PREDESIGN_H
#define VERNIER_WORKER_PREDESIGN_H

#include "worker/job.h"

/* Once in a process. */
void predesign_begin(const struct worker_job *job);

/* Waits for it, and gives it to the link. Does nothing the second time. */
void predesign_end(struct link *link);

#endif
