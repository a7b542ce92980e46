/* The supervisor's hold on one worker process, and on each that replaces it. */
#ifndef VERNIER_SUPERVISOR_CHILD_H
#define VERNIER_SUPERVISOR_CHILD_H

#include <sys/types.h>

#include "common/alarm.h"
#include "worker/worker.h"

struct child {
    pid_t pid;  /* 0 when there is none */
    int socket; /* open while there is */
    struct worker_report *report;
    struct worker_news news; /* the last, or our own words for what became of it */
    struct worker_orders sent;
    double started_s, not_before_s, backoff_s;
    double kill_at_s;        /* 0 unless it was told to stop */
    struct patience silence; /* of both its threads */
    unsigned cycles;
    bool is_hung;
    bool socket_ended;
    uint64_t restarts;
};

/* Memory that only the workers it is passed to inherit. NULL on failure. */
void *shared_memory_new(size_t bytes);
void shared_memory_free(void *memory, size_t bytes);

/* Starts the job, unless a worker is running or the last one ended too soon. Sets job->socket. */
void child_start_if_due(struct child *c, struct worker_job *job);

/* Reads its news, reaps it if it has ended, and kills it if it hangs. Returns whether there was
 * anything new. */
bool child_tend(struct child *c, const struct end_config *end);

/* Sends them if they are new to it. */
void child_order(struct child *c, const struct worker_orders *orders);

/* Asks it to fade out and exit. It is killed if it takes too long. */
void child_stop(struct child *c);

#endif
