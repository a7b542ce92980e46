/* What the supervisor tells a worker. A worker is started with an end_spec, which never changes.
 * After that it gets commands. Each command holds the whole of what is wanted, and replaces the one
 * before, so a worker that misses a command loses nothing. */
#ifndef VERNIER_IPC_COMMAND_H
#define VERNIER_IPC_COMMAND_H

#include "ipc/connection.h"
#include "link/link.h"

/* What an ALSA end does if the card has fewer channels than it needs. */
enum channel_demand {
    DEMAND_EXACT,    /* it fails */
    DEMAND_CARD_MAX, /* it takes the most that the card has at any rate, or fails */
    DEMAND_NONE,     /* it takes what there is, since some of its bridges may do with that */
};

/* The device or server that a worker opens. */
struct end_spec {
    enum side side;
    struct end_config config; /* without the keys that belong to a single bridge, such as ports */
    bool is_of_card; /* it is for a bridge from [cards], which changes the advice in messages */
    unsigned channels_needed; /* a card is opened at a rate at which it has this many */
    unsigned channels_wanted; /* and with this many, as far as it has them at that rate */
    enum channel_demand demand;
};

/* One bridge's link, as seen from one of its ends. */
struct link_command {
    uint32_t id; /* a new link has a new id, and new shared memory */
    unsigned channels;
    uint8_t map[MAX_CHANNELS]; /* the end's channel for each of the link's */
    struct link_settings settings;
    uint32_t likely_rate_hz[SIDES]; /* for designing the filter before the ends are open */
    double extra_latency_s;         /* this end's, from the config */
    double port_latency_s[2];       /* the least and the most that a server's ports should report */
    float silence_level;            /* a source whose peak is no higher than this is silent */
};

/* One of a server end's ports. If its generation changes, or whether it is physical, the port is
 * registered anew, and so loses its connections. */
struct port_spec {
    uint32_t generation; /* changes when the port comes to stand for another card */
    bool is_physical;    /* it stands for a card */
    bool is_on_desktop;  /* on PipeWire, it is linked to the end's speaker or microphone */
    uint8_t twin;        /* if not 0, it is physical also if `twin_ports[twin - 1]` is */
};

/* The speaker or microphone that a PipeWire end offers to the desktop. */
struct desktop_spec {
    char name[NAME_BYTES];
    unsigned channels;   /* 0 for none */
    bool has_alsa_order; /* its channels lead to a card, and so are in ALSA's order */
    bool has_usb_order;  /* but that card has the centre and the subwoofer before the rear pair */
};

/* A volume control that belongs to an end: a desktop device's slider, or a USB gadget's control.
 * Vernier applies it. */
struct volume_control {
    uint32_t moves; /* 0 if there is no control. It starts at 1, and counts the changes that others
                       have made. In a command it is the count that the rest allows for. */
    float db;
    bool is_muted;
};

/* The fields up to and including the links in use are sent. A connection_list goes with it. */
struct worker_command {
    uint32_t serial;        /* counts the commands */
    uint32_t retries;       /* changes when it is worth trying to open the end again at once */
    uint32_t growth_resets; /* changes to undo all that has grown or backed off after faults */
    bool is_suspended; /* no bridge has a use for the audio: a card is closed, a client idles */

    uint32_t clock_id;       /* for a card's clock; a server's is made up by its backend */
    uint32_t stored_rate_hz; /* as in struct shared_clock */
    double stored_drift;

    struct volume_control volume; /* what the end's own control, if it has one, is to show */

    /* For an ALSA end. */
    double period_hint_s;  /* the period of the server at the other end; 0 if there is none */
    bool awaits_period;    /* that period is not known yet, so the card may have to be opened again,
                              and must pass no sound */
    unsigned rate_hint_hz; /* for to_rate = source: the card is opened at its nearest rate to this;
                              else 0 */
    bool always_dithers;

    /* For a server end. */
    unsigned port_count;
    struct port_spec ports[MAX_CHANNELS];
    struct desktop_spec desktop;
    uint32_t feedback_devices[2 * MAX_BRIDGES]; /* hashes of the devices that `system:` must not
                                                   stand for; then 0 */
    uint32_t changes_seen; /* how many of the worker's connection changes the list allows for */
    uint32_t own_clients[3 * MAX_BRIDGES]; /* hashes of the names of the daemon's clients; then 0 */
    char twin_ports[MAX_BRIDGES][FULL_PORT_BYTES]; /* ports of this server that bridges stand for */

    size_t link_count;
    struct link_command links[MAX_BRIDGES];
};

static inline size_t worker_command_bytes(const struct worker_command *c)
{
    return offsetof(struct worker_command, links) + c->link_count * sizeof *c->links;
}

#endif
