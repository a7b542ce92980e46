/* What a worker shares with the supervisor: the bridge's memory, and a socket for messages. */
#ifndef VERNIER_WORKER_JOB_H
#define VERNIER_WORKER_JOB_H

#include "backend/backend.h"
#include "link/link.h"
#include "recording/trace.h"
#include "worker/clock_report.h"
#include "worker/meter.h"

/* For both ends of each bridge, those on their way out too. */
#define CLOCK_RECORDS ((size_t)5 * MAX_BRIDGES * SIDES)

struct worker_report {
    _Atomic double due_s;    /* when its main thread next wakes, or last did */
    _Atomic bool in_library; /* that thread is waiting for the server or the device */
    _Atomic unsigned cycles; /* of its audio thread */
    _Atomic uint32_t rate_hz, period_frames;
    _Atomic double load; /* the part of each period that is spent in our code */
    _Atomic bool memory_locked;
    struct meter_report meter;
    struct clock_report clock;
    struct endpoint_report endpoint;
    struct trace trace;
};

/* Lives as long as the bridge, so counters and what was learnt outlast any worker. */
struct bridge_memory {
    struct link_report link;
    struct worker_report worker[SIDES];
};

/* To the supervisor, whenever any of it changes. */
struct worker_news {
    enum endpoint_health health;
    bool is_open, lacks_player;
    uint32_t applied_serial;
    uint32_t digest; /* of all in the shared memory that calls for a look at once; never 0 */
    struct message why;
};

/* From the supervisor, likewise. */
struct worker_orders {
    struct link_settings link;
    bool is_held;
    uint32_t nudges; /* counts the times that an obstacle may have gone */
};

struct worker_job {
    const struct bridge_config *config;
    enum side side;
    struct worker_orders orders;
    struct bridge_memory *memory;
    struct ring *ring; /* NULL while the channels are not known: the worker only makes its offer */
    struct clock_record *clocks; /* CLOCK_RECORDS of them, which all workers share */
    size_t own_clock;
    uint32_t clock_id; /* for a card, which no other end has */
    int socket;
    bool is_scout; /* see route.h; it has no ring and no clocks */
};

#endif
