/* Keeps a client's connections on any kind of server. It shows the server's graph to the records of
 * policy/connections.h, and makes the requests that they decide on. */
#ifndef VERNIER_BACKEND_PATCHBAY_H
#define VERNIER_BACKEND_PATCHBAY_H

#include <pthread.h>

#include "ipc/command.h"
#include "policy/connections.h"

/* Another client's port. */
struct port_view {
    char name[FULL_PORT_BYTES]; /* its proper name, which events use too */
    bool is_output;
    bool is_audio;
    bool is_hardware;
    bool is_connected;    /* to our channel that was asked about */
    unsigned connections; /* to any port */
};

typedef void port_visitor(void *context, const char *port, bool is_hardware);

/* What a backend must provide. `graph` is its own context. */
struct graph_ops {
    /* Finds a port by any of its names. Returns false if it is not there. */
    bool (*look)(void *graph, unsigned channel, const char *name, struct port_view *view);

    /* Connects or disconnects. Returns false if the server refuses at once. */
    bool (*request)(void *graph, unsigned channel, const char *name, enum connection_action action);

    /* Returns a number that identifies this run of the port's client, or 0 if that cannot be told.
     */
    uint32_t (*owner)(void *graph, const char *name);

    /* Visits the ports that feed the client that has this port, if our end is a source; or else the
     * ports that this client feeds. */
    void (*visit_beyond)(void *graph, const char *name, port_visitor *visit, void *context);

    const char *if_ignored; /* why a request that was not refused may have had no effect */
};

/* What one of our ports is connected to. */
struct patchbay_channel {
    bool has_hardware;
    bool has_programs;
    bool has_own_path; /* a connection leads, perhaps through others, to the daemon's own client */
    bool has_other_path; /* a connection does not */
    const char *trouble; /* why a port that the config names is not connected; else NULL */
    char trouble_port[FULL_PORT_BYTES]; /* that port */
};

struct patchbay {
    /* The owner sets these, and zeros the rest. */
    const struct graph_ops *ops;
    void *graph;
    struct connections *all;
    enum side side;
    uint32_t daemon_run;            /* identifies this run of the daemon */
    struct connection_list implied; /* to be kept connected, as if the config named them */

    struct patchbay_channel channels[MAX_CHANNELS];
    _Atomic bool graph_changed; /* any thread may set this */
    bool needs_list;            /* the list must be applied again, though the command is not new */
    uint32_t serial;            /* of the command that was last applied */
    uint32_t growth_resets;     /* likewise */
    double due_s;               /* when a record wants its next step */
    bool was_refused;           /* the last request was */

    pthread_mutex_t lock; /* guards the events */
    struct graph_event *events;
    size_t event_count;
};

void patchbay_init(struct patchbay *p);

/* Queues an event. Any thread but the audio thread may call it. */
void patchbay_queue(struct patchbay *p, const struct graph_event *event);

/* Call these after one of our ports was added, and before one is removed. */
void patchbay_port_added(struct patchbay *p, double now_s);
void patchbay_port_removed(struct patchbay *p, unsigned channel);

/* Brings the connections of the first `port_count` ports in line with the list. It is cheap unless
 * something has changed. Returns a deadline. */
double patchbay_update(struct patchbay *p, const struct worker_command *command,
                       const struct connection_list *list, unsigned port_count, double now_s);

/* Takes a last look at the graph, just before the client is closed. */
void patchbay_finish(struct patchbay *p, unsigned port_count, double now_s);

/* Call this when no more events can come. */
void patchbay_free(struct patchbay *p);

#endif
