/* The interface between a worker and the code that knows JACK, PipeWire or ALSA. Nothing outside a
 * backend's own folder includes that library's headers.
 *
 * A worker has one end open at a time. If that is lost, the worker exits without closing it, since
 * closing can hang, and the supervisor starts another. */
#ifndef VERNIER_BACKEND_BACKEND_H
#define VERNIER_BACKEND_BACKEND_H

#include <unistd.h>

#include "ipc/command.h"
#include "ipc/status.h"
#include "link/shared_clock.h"
#include "policy/connections.h"
#include "policy/retry.h"

/* What the worker offers its backend. */
struct backend_host {
    const struct end_spec *spec;
    const struct end_config *config; /* the spec's */
    enum side side;                  /* the spec's */

    /* Only the main thread uses these. */
    const struct worker_command *command;          /* the latest */
    const struct connection_list *connection_list; /* which came with it */
    struct connections *connections;               /* the records; the worker sends their changes */
    struct worker_status *status;  /* the backend fills in its part; links are as in `command` */
    bool is_fading_out;            /* a link that has left `command` still needs its ports */
    struct rtkit_backoff rtkit[2]; /* for the audio thread, and for a helper thread */
    double deadline_s;             /* the backend lowers this to be polled again by then */
    int descriptor; /* input on this also has the backend polled or opened; -1 for none */

    /* The audio thread uses these too. */
    const struct shared_clock *shared_clock;
    _Atomic bool is_suspended;
    _Atomic bool always_dithers;
    _Atomic double period_hint_s;
    _Atomic bool awaits_period;
    _Atomic unsigned rate_hint_hz;
    _Atomic unsigned grown_periods; /* that a card's xruns have called for; 0 for the default */
    _Atomic bool channel_is_used[MAX_CHANNELS]; /* by some link, now or earlier */
    int wake_fd;                                /* see host_wake() */

    /* The audio thread calls this in each cycle, to hand over a source's frames or to have a sink's
     * filled in. A buffer is NULL if nothing is connected to it. A cycle with no `clock_id` is on a
     * clock that no other end shares. */
    void (*process)(struct backend_host *host, float *const *buffers, unsigned channels,
                    const struct cycle *cycle);

    /* The audio thread calls this if a source's frames stop on purpose. */
    void (*finish)(struct backend_host *host);
};

/* Wakes the worker's main thread, which then polls the backend. Any thread may call it. */
REALTIME static inline void host_wake(const struct backend_host *host)
{
    (void)!write(host->wake_fd, &(uint64_t){1}, sizeof(uint64_t));
}

/* Something that `from` or `to` can be, for `vernierctl devices`. */
struct device {
    char address[320]; /* as the config takes it */
    char description[400];
    bool captures;
    bool plays;
};

typedef void device_taker(void *context, const struct device *device);

struct backend {
    /* Starts the audio, and returns a handle. If it cannot yet, it returns NULL, says why, and may
     * raise `retry_s` from its default. It can hang. */
    void *(*open)(struct backend_host *host, struct message *why, double *retry_s);

    /* Does all the work that the audio thread may not. It can hang. */
    enum end_state (*poll)(void *handle, struct message *why);

    void (*close)(void *handle);

    /* Calls `take` for each device or server that is there. It does not hang. */
    void (*list)(device_taker *take, void *context);

    bool is_device; /* it is closed while suspended, and may offer another rate when reopened */
};

extern const struct backend jack_backend, pipewire_backend, alsa_backend;

/* Tells whether the system's JACK library is PipeWire's, as on Fedora, or under pw-jack. */
bool jack_library_is_pipewires(void);

/* Sends a struct probe_status on the socket whenever PipeWire's cards change, and tries to connect
 * again whenever a byte comes. It returns when the socket is closed, or PipeWire has gone. */
void pipewire_probe_run(const struct end_config *server, int socket);

#endif
