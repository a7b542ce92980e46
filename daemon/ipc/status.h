/* What a worker tells the supervisor. It sends its whole status whenever any of it changes, and
 * every decision is made from that. Figures that change in each cycle are not here: they are only
 * for display, and lie in shared memory. */
#ifndef VERNIER_IPC_STATUS_H
#define VERNIER_IPC_STATUS_H

#include "ipc/command.h"
#include "link/report.h"

#define MAX_RATES 20
#define CHANGES_PER_STATUS 4

enum end_state {
    END_CLOSED,
    END_IDLE, /* open, but no audio moves */
    END_RUNNING,
    END_LOST,        /* the device or server has gone, and the worker exits */
    END_MUST_REOPEN, /* only from a backend to its worker, which then reports END_CLOSED */
};

/* What drives a JACK server. */
enum server_driver {
    DRIVER_LOCAL,         /* a sound card or a timer; also any server whose driver is not known */
    DRIVER_NETWORK,       /* NetJACK2, in the synchronous mode that it needs */
    DRIVER_NETWORK_ASYNC, /* NetJACK2, without jackd's -S */
};

/* Why an end could not be opened, as far as the supervisor can see the cause go away. */
enum open_error {
    OPEN_ERROR_OTHER, /* or none */
    OPEN_ERROR_ABSENT,
    OPEN_ERROR_BUSY,
    OPEN_ERROR_NO_PLAYER, /* nothing plays into the other side of snd-aloop */
};

/* What alsa-lib says that an address stands for. */
struct device_lookup {
    bool has_card; /* it ends in a card that is there; the next three are valid only then */
    int card;
    int device;
    int subdevice;        /* -1 for any that is free */
    bool is_direct;       /* no plugin on the way changes the sound */
    bool is_multi_client; /* a plugin such as dmix lets several programs use the card */
};

/* What an ALSA device can do. All are zero while that is not known. */
struct device_caps {
    unsigned channels; /* the most at the rate that was chosen */
    unsigned channels_at_any_rate;
    unsigned own_channels;        /* as `channels`, but without those that a plugin would make up */
    unsigned rates_hz[MAX_RATES]; /* the common ones, and then zeros; none if a plug takes any */
    unsigned formats;             /* a bit for each enum sample_format */
    bool is_loopback;
    bool has_usb_order;  /* its channel map has the centre third */
    bool follows_player; /* it is snd-aloop, and each player brings its own channels */
};

/* One link, as one of its ends sees it. */
struct link_status {
    uint32_t id;

    /* Between the end's cycles and the converter, without extra_latency. */
    double external_latency_s[2]; /* the least and the most, over the link's channels */
    double device_latency_s;      /* the most, leaving out paths through the daemon's own bridges */
    bool has_hardware;            /* one of its ports is connected to a physical port */
    bool behind_clients;          /* other clients feed a source's ports; see struct cycle */
    struct message note;          /* about a configured port that is not connected */

    /* From the source. */
    double silent_since_s; /* infinity while there is sound */

    /* From the sink. Most are as in struct link_report. */
    enum link_state state;
    enum unlock_reason unlock_reason;
    bool source_has_ended;   /* on purpose, and it has not started again */
    uint32_t applied_serial; /* of the link's settings */
    double latency_s;
    double min_latency_s;
    double total_s;
    double base_s;
    double growth_s;     /* what late audio has added to `base_s` */
    double lateness_s;   /* how late that audio was */
    uint64_t xruns;      /* underruns and overruns */
    float clipping_peak; /* the peak of clipping that keeps recurring; else 0 */
};

/* The supervisor is to remember a connection, or to forget it. */
struct connection_change {
    struct connection connection;
    bool is_kept;
};

struct end_status {
    uint32_t command_serial; /* the last command that is wholly in effect */
    enum end_state state;
    enum open_error open_error;
    struct message text; /* why it does not run; or, if it runs, what is amiss */

    uint32_t rate_hz; /* that the device claims; 0 before the first cycle */
    uint32_t period_frames;
    bool by_pointer; /* timestamps come from a card's pointer, and not from wake-ups */
    bool is_realtime;
    bool memory_is_locked;
    uint32_t drift_rate_hz; /* the nominal rate of `drift`; 0 until the clock has locked */
    double drift; /* against the system's clock; it changes only in steps that are worth saving */
    double measured_hz; /* set only while a link finds the two clocks too far apart */

    struct volume_control volume;
    bool awaits_volume; /* it has a control, which has not been read yet */

    /* From an ALSA end. */
    struct device_lookup lookup;
    struct device_caps caps;
    unsigned open_channels;
    enum sample_format format;
    double buffer_growth_s; /* what xruns have added to a playback buffer's latency */

    /* From a server end. */
    bool is_pipewire;
    enum server_driver driver;
    unsigned ready_ports;    /* how many ports exist, and can be used by other programs */
    double nominal_period_s; /* the server's period, or on PipeWire the longest that may come */
    unsigned server_xruns;   /* times that the server's own card lost frames */
};

/* The message. Only the links in use are sent. */
struct worker_status {
    struct end_status end;
    size_t change_count; /* each change is sent once */
    struct connection_change changes[CHANGES_PER_STATUS];
    size_t link_count;
    struct link_status links[MAX_BRIDGES];
};

static inline size_t worker_status_bytes(const struct worker_status *s)
{
    return offsetof(struct worker_status, links) + s->link_count * sizeof *s->links;
}

/* The message of the process that asks PipeWire about its cards, for [cards]. */
struct probe_status {
    bool can_be_pipewire; /* false if the address can only reach a jackd */
    bool is_connected;
    bool has_session_manager;
    uint64_t managed_cards; /* a bit for each card's number */
};

#endif
