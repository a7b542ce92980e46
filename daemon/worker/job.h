/* A worker is the process that runs one end of one bridge. It is forked from the supervisor, and
 * shares with it the bridge's memory and a socket for the messages below. */
#ifndef VERNIER_WORKER_H
#define VERNIER_WORKER_H

#include "endpoint/endpoint.h"
#include "link/link.h"
#include "recording/trace.h"
#include "worker/clock_report.h"
#include "worker/meter.h"

/* For both ends of each bridge, those on their way out too. */
#define CLOCK_RECORDS ((size_t)5 * MAX_BRIDGES * SIDES)

struct worker_report {
    _Atomic unsigned heartbeats, cycles; /* of its main thread, and of its audio thread */
    _Atomic bool in_library;             /* the former is waiting for the server or the device */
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

/* To the supervisor, whenever any of it changes. To the sink goes a struct link_settings. */
struct worker_news {
    enum endpoint_health health;
    bool is_open;
    uint32_t heard_serial;
    struct message why;
};

struct worker_job {
    const struct bridge_config *config;
    enum side side;
    struct link_settings settings;
    struct bridge_memory *memory;
    struct ring *ring; /* NULL while the channels are not known: the worker only makes its offer */
    struct clock_record *clocks; /* CLOCK_RECORDS of them, which all workers share */
    size_t own_clock;
    uint32_t clock_id; /* for a card, which no other end has */
    int socket;
};

/* Runs until the endpoint is lost, or SIGTERM or SIGINT comes; both must be blocked. */
_Noreturn void worker_run(const struct worker_job *job);

#endif
