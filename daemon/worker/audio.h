/* What a worker does in each cycle of its endpoint's audio thread. */
#ifndef VERNIER_WORKER_AUDIO_H
#define VERNIER_WORKER_AUDIO_H

#include "worker/job.h"

struct audio {
    struct endpoint_host host; /* first, so that the thread finds the rest from it */
    const struct worker_job *job;
    struct worker_report *report;
    struct link *link; /* the sink's */
    struct shared_clock shared_clock;
    struct meter meter;
    _Atomic bool has_new_gain;
    double load, turn;
    _Atomic uint32_t digest; /* of all that calls for the main thread, which is rung at a change */
};

/* Fails for lack of memory or descriptors. */
bool audio_init(struct audio *a, const struct worker_job *job);

#endif
