/* One end of a bridge: a JACK client, a node of PipeWire's or an ALSA stream. Only jack/, pw/
 * and alsa/ know those libraries.
 *
 * A process has one endpoint at a time. When that is lost, the process exits without closing it,
 * since closing can hang, and the supervisor starts another. */
#ifndef VERNIER_BACKEND_BACKEND_H
#define VERNIER_BACKEND_BACKEND_H

#include <math.h>
#include <unistd.h>

#include "config/config.h"
#include "link/shared_clock.h"
#include "wiring/wiring.h"

/* A client cannot tell these two apart. */
#define SERVER_SILENT "does not answer; it is busy or frozen, or has lost its sound card"

/* What kept an endpoint from opening, as far as the supervisor can see it pass. */
enum obstacle { OBSTACLE_OTHER, OBSTACLE_ABSENT, OBSTACLE_BUSY, OBSTACLE_NO_PLAYER };

/* What an endpoint tells the other end and the supervisor, and leaves for its successor. */
struct endpoint_report {
    /* The least and most latency between the converter and our ports. */
    _Atomic double external_latency_s[2];
    _Atomic enum obstacle obstacle;
    _Atomic bool realtime;
    _Atomic bool by_pointer;  /* its cycles are dated by a card's pointer, not by wake-ups */
    _Atomic unsigned periods; /* that an ALSA device turned out to need; 0 if not known */
    _Atomic double period_s;  /* of a JACK server; 0 if not known */

    /* Of an ALSA device: how many channels the bridge's rule makes of it, or 0 if not known; and
     * the card and device that its address stands for, with -1 for none. */
    _Atomic unsigned channels_offered;
    _Atomic int card, device;
    _Atomic bool shares_card; /* with other programs, as through dmix */

    /* Of a server. */
    _Atomic bool is_pipewire;
    _Atomic bool has_hardware;      /* among the ports that ours are connected to */
    _Atomic uint64_t managed_cards; /* by PipeWire: a bit for each number */
    _Atomic unsigned server_xruns;  /* times that its own card lost frames */
    struct connections connections;
};

struct endpoint_host {
    const struct bridge_config *bridge;
    const struct end_config *config;
    enum side side;
    unsigned channels; /* 0 until the cards have made their offers */
    struct endpoint_report *report;
    const struct endpoint_report *peer;
    const _Atomic double *bridge_latency_s;
    const struct shared_clock
        *shared_clock; /* the audio thread's, which tells whether dates are wanted */

    /* The audio is of no use just now. A card is then left free, and a server's client idles. */
    _Atomic bool is_held;

    int wake_fd;    /* see host_wake() */
    int descriptor; /* of the endpoint's own, whose input also has it tended or opened; or -1 */

    /* On the audio thread: takes the source's frames, or fills the sink's. A cycle with no
     * `clock_id` is on a clock of this end's own. */
    void (*process)(struct endpoint_host *host, float *const *buffers, const struct cycle *cycle);

    /* Likewise: the source's frames stop here, and that is no fault. */
    void (*finish)(struct endpoint_host *host);
};

/* From any thread: has the endpoint tended now. */
REALTIME static inline void host_wake(const struct endpoint_host *host)
{
    (void)!write(host->wake_fd, &(uint64_t){1}, sizeof(uint64_t));
}

static inline const struct end_config *host_peer_config(const struct endpoint_host *host)
{
    return &host->bridge->end[other_side(host->side)];
}

enum endpoint_health {
    ENDPOINT_RUNNING, /* `why` may hold a note, such as a port that is missing */
    ENDPOINT_IDLE,    /* open, but no audio moves */
    ENDPOINT_STALE,   /* it wants to be closed and opened again */
    ENDPOINT_LOST,
};

struct device {
    char address[320]; /* as the config takes it */
    char description[400];
    bool captures, plays;
};

typedef void device_taker(void *context, const struct device *device);

/* For `retry_s`: the supervisor will tell when the obstacle is gone. */
#define RETRY_WHEN_NUDGED INFINITY

struct endpoint_ops {
    /* Starts the audio. Returns NULL if it cannot yet, and may raise `retry_s`. Can hang. */
    void *(*open)(struct endpoint_host *host, struct message *why, double *retry_s);
    /* Does all that the audio thread may not. Can hang. */
    enum endpoint_health (*tend)(void *endpoint, struct message *why);
    void (*close)(void *endpoint);
    /* Needs no endpoint, and does not hang. */
    void (*list)(device_taker *take, void *context);
};

extern const struct endpoint_ops jack_endpoint, pipewire_endpoint, alsa_endpoint, pipewire_scout;

#endif
