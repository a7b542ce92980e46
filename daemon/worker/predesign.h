/* Designs the filter that a link will most likely need, on a thread of its own, while the end is
 * still being opened. That takes the design's time out of the time to first sound. */
#ifndef VERNIER_WORKER_PREDESIGN_H
#define VERNIER_WORKER_PREDESIGN_H

#include <pthread.h>

#include "design/plan.h"
#include "ipc/command.h"

struct predesign {
    struct plan plan;
    unsigned channels;
    pthread_t thread;
    bool has_thread;
};

/* If the thread cannot be started, the link designs its filter itself. */
void predesign_begin(struct predesign *p, const struct link_command *command);

/* Waits for the design, and gives it to the link. It does nothing if none is under way. */
void predesign_end(struct predesign *p, struct link *link);

#endif
