/* Timestamps a JACK server's cycles by its card, and tells a late cycle from one
 * after lost frames. */
#ifndef VERNIER_BACKEND_JACK_TIMESTAMPS_H
#define VERNIER_BACKEND_JACK_TIMESTAMPS_H

#include "backend/jack/pointer.h"

struct jack_timestamps {
    jack_client_t *client;
    const struct shared_clock *shared_clock;
    uint32_t server_run;       /* see jack_server_run() */
    _Atomic uint32_t clock_id; /* the same for all ends that run on this clock */
    struct pointer pointer;
    _Atomic unsigned xruns;  /* that the server has announced, for any client, and a little late */
    _Atomic bool by_pointer; /* timestamps come from `pointer`, and not from wake-ups */

    /* Only the audio thread uses these. */
    struct cycle last;
    int64_t woke_ns;     /* the driver's last wake-up */
    int64_t pointer_ns;  /* the wake-up at which the last reading of the pointer came */
    unsigned seen_xruns; /* `xruns`, as of the last cycle */
    float xrun_delay_us; /* the length of the driver's last xrun, as of the last cycle */
    unsigned gap_cycles; /* for so many more cycles, an xrun would explain a gap in time */
};

/* Call this before the client is activated. `server` is the server's process, or 0 to leave its
 * card's pointer alone. */
void jack_timestamps_init(struct jack_timestamps *d, jack_client_t *client,
                          const struct backend_host *host, pid_t server);

/* Describes the present cycle. `first` means that the cycles before it went unused. */
REALTIME struct cycle jack_timestamps_next(struct jack_timestamps *d, uint32_t rate_hz,
                                           uint32_t frames, bool first);

/* A server's next run may be on another card. And a NetJACK2 server runs on a timer, with no ports
 * of its own, until its master comes. So the clock counts as a new one after either. Call this
 * from the main thread whenever ports may have come or gone. */
void jack_timestamps_identify_clock(struct jack_timestamps *d);

#endif
