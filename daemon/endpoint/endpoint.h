/* One end of a bridge: a JACK client or an ALSA stream. Only jack/ and alsa/ know those
 * libraries.
 *
 * A process has one endpoint at a time. When that is lost, the process exits without closing it,
 * since closing can hang, and the supervisor starts another. */
#ifndef VERNIER_ENDPOINT_H
#define VERNIER_ENDPOINT_H

#include "config/config.h"
#include "link/timekeeper.h"

#define MAX_PATCHES 512

/* A client cannot tell these two apart. */
#define SERVER_SILENT "does not answer; it is busy or frozen, or has lost its sound card"

/* A connection that was made by hand. `used` is set last, so a kill leaves none half written. */
struct patch {
    _Atomic bool used;
    unsigned channel;
    char port[PORT_NAME_BYTES + CLIENT_NAME_BYTES];
};

/* What an endpoint tells the other end and the supervisor, and leaves for its successor. */
struct endpoint_report {
    /* The least and most latency between the converter and our ports. */
    _Atomic double outer_latency_s[2];
    _Atomic bool realtime;
    _Atomic bool by_pointer;  /* its cycles are dated by a card's pointer, not by wake-ups */
    _Atomic unsigned periods; /* that an ALSA device turned out to need; 0 if not known */
    _Atomic double period_s;  /* of a JACK server; 0 if not known */
    _Atomic unsigned fruitless_opens; /* in a row, of clients that the server never ran */

    /* Of an ALSA device: how many channels the bridge's rule makes of it, or 0 if not known; and
     * the card and device that its address stands for, with -1 for none. */
    _Atomic unsigned channels_offered;
    _Atomic int card, device;
    _Atomic bool shares_card; /* with other programs, as through dmix */

    _Atomic unsigned patches_serial; /* counted up after each change */
    _Atomic unsigned patches_span;   /* no patch at or above this is used */
    struct patch patches[MAX_PATCHES];
};

struct endpoint_host {
    const struct bridge_config *bridge;
    const struct end_config *config;
    enum side side;
    unsigned channels; /* 0 until the cards have made their offers */
    struct endpoint_report *report;
    const struct endpoint_report *peer;
    const _Atomic double *bridge_latency_s;
    const struct timekeeper *keeper; /* the audio thread's, which tells whether dates are wanted */

    /* On the audio thread: takes the source's frames, or fills the sink's. A cycle with no
     * `clock_id` is on a clock of this end's own. */
    void (*process)(struct endpoint_host *host, float *const *buffers, const struct cycle *cycle);
};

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

struct endpoint_ops {
    /* Starts the audio. Returns NULL if it cannot yet, and may raise `retry_s`. Can hang. */
    void *(*open)(struct endpoint_host *host, struct message *why, double *retry_s);
    /* Does all that the audio thread may not. Call it about ten times a second. Can hang. */
    enum endpoint_health (*tend)(void *endpoint, struct message *why);
    void (*close)(void *endpoint);
    /* Needs no endpoint, and does not hang. */
    void (*list)(device_taker *take, void *context);
};

extern const struct endpoint_ops jack_endpoint, alsa_endpoint;

#endif
