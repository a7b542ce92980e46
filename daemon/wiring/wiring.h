/* Keeps a client's connections on any kind of server: it shows the server's graph to the records
 * of connections.h, and does what they decide. */
#ifndef VERNIER_WIRING_WIRING_H
#define VERNIER_WIRING_WIRING_H

#include <pthread.h>

#include "wiring/connections.h"

/* Another client's port. */
struct port_view {
    char name[PATCH_PORT_BYTES]; /* the one that events give it */
    bool is_output, is_audio, is_hardware;
    bool is_connected;    /* to the channel that was asked about */
    unsigned connections; /* all of them */
};

struct graph_ops {
    /* Takes any of a port's names. Returns false if it is not there. */
    bool (*look)(void *graph, unsigned channel, const char *name, struct port_view *view);
    /* Returns false if the server refuses at once. */
    bool (*ask)(void *graph, unsigned channel, const char *name, enum deed deed);
    const char *if_ignored; /* why a request that was not refused may do nothing */
};

struct wiring {
    /* The owner sets these, and zeros the rest. */
    const struct graph_ops *ops;
    void *graph;
    struct connections *all;
    char *const *ports; /* that are to be kept connected, as in struct end_config */
    size_t port_count;
    unsigned channels;
    enum side side;

    struct message note;        /* about one of those that is not connected */
    _Atomic bool has_programs;  /* a connection leads to something other than hardware */
    bool has_hardware;          /* or to hardware */
    _Atomic bool graph_changed; /* the owner may set this too */
    pthread_mutex_t lock;       /* of the events */
    struct graph_event *events;
    size_t event_count;
    unsigned list_version;
    double due_s;
    bool was_refused;
};

void wiring_begin(struct wiring *w);

/* From any thread but the audio thread. */
void wiring_post(struct wiring *w, const struct graph_event *event);

/* Cheap unless something has changed. */
void wiring_tend(struct wiring *w);

/* A last look, while the client is still there. */
void wiring_end(struct wiring *w);

/* When no more events can come. */
void wiring_free(struct wiring *w);

#endif
