/* Dates a JACK server's cycles by its card, and tells a late cycle from one after a loss. */
#ifndef VERNIER_BACKEND_JACK_TIMESTAMPS_H
#define VERNIER_BACKEND_JACK_TIMESTAMPS_H

#include "backend/backend.h"
#include "backend/jack/pointer.h"

struct jack_timestamps {
    jack_client_t *client;
    const struct shared_clock *shared_clock;
    uint32_t clock_id;
    struct pointer pointer;
    _Atomic unsigned xruns; /* that the server has told of: any client's, and a little late */
    _Atomic bool by_pointer;

    /* The audio thread's. */
    struct cycle last;
    int64_t woke_ns, pointer_ns; /* the driver's last wake-up; the pointer's last reading */
    unsigned seen_xruns, gap_cycles;
    float xrun_delay_us;
};

/* Before the client is activated. `server` is its process; 0 leaves its card alone. */
void jack_timestamps_init(struct jack_timestamps *d, jack_client_t *client,
                          const struct endpoint_host *host, pid_t server);

/* Describes the present cycle. `first`: the ones before it went unused. */
REALTIME struct cycle jack_timestamps_next(struct jack_timestamps *d, uint32_t rate_hz,
                                           uint32_t frames, bool first);

#endif
