/* The shared memory. Each block has one writer, which is named beside it. The supervisor writes to
 * none of it after setting it up. */
#ifndef VERNIER_IPC_MEMORY_H
#define VERNIER_IPC_MEMORY_H

#include "config/config.h"
#include "ipc/trace.h"
#include "link/report.h"
#include "link/ring.h"
#include "link/shared_clock.h"

/* There is room for both ends of every bridge, and for twice as many that are still stopping. */
#define MAX_ENDS ((size_t)3 * MAX_BRIDGES * SIDES)

/* The levels of the audio that passes one end of a link. */
struct meter_report {
    _Atomic float peak;          /* over the last one to two seconds; 1 is full scale */
    _Atomic uint64_t clipped;    /* samples beyond full scale */
    _Atomic uint64_t invalid;    /* samples that the resampler takes as silence, such as NaN */
    _Atomic double sound_s;      /* when the last period that was not silent passed */
    _Atomic float clipping_peak; /* as in struct link_status */
};

/* One for each link. It outlives the workers, so the link's counters and latency do too. */
struct link_memory {
    _Alignas(64) struct meter_report source_meter; /* written by the source */
    _Alignas(64) struct meter_report sink_meter;   /* written by the sink */
    struct link_report report;                     /* written by the sink */
    /* The ring follows, with one half for each end; see link_memory_ring(). */
};

/* One for each end, written by its worker. */
struct end_memory {
    /* The heartbeat, for the supervisor's watchdog. */
    _Atomic double due_s;    /* when the main thread will next wake, or last did */
    _Atomic bool in_library; /* that thread is waiting for the server or the device */
    _Atomic uint32_t cycles; /* counts the audio thread's cycles */

    /* For display. */
    _Atomic double load; /* the share of each period that is spent in our code */
    _Atomic double jitter_s;
    struct trace trace;
};

static inline struct ring *link_memory_ring(struct link_memory *memory)
{
    return (struct ring *)(memory + 1);
}

/* Makes a link's memory, in a file that has no place on disk. The file is named after the bridge,
 * so that link_memory_bridge_of() works. Returns its descriptor, or -1. */
int link_memory_create(const char *bridge, unsigned channels);

/* Maps that file. Returns NULL on failure. With 0 channels it maps all but the samples. */
struct link_memory *link_memory_map(int fd, unsigned channels);
void link_memory_unmap(struct link_memory *memory, unsigned channels);

/* Finds the name of a bridge that a worker of any daemon serves. Returns false if that process is
 * no worker, or may not be inspected. */
bool link_memory_bridge_of(pid_t worker, char name[NAME_BYTES]);

/* Returns zeroed memory that is shared with every process forked afterwards, or NULL. */
void *shared_memory_new(size_t bytes);
void shared_memory_free(void *memory, size_t bytes);

#endif
