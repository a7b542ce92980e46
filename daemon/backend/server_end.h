/* What an end on JACK and an end on PipeWire have in common: the ports, the latencies, the process
 * cycle, and the state. Each of those backends embeds a struct server_end as its first member, and
 * provides the operations. */
#ifndef VERNIER_BACKEND_SERVER_END_H
#define VERNIER_BACKEND_SERVER_END_H

#include "backend/backend.h"
#include "backend/patchbay.h"
#include "policy/server_state.h"

struct server_end;

struct server_ops {
    /* Registers a port. Returns its handle, or NULL if the server refuses. */
    void *(*add_port)(struct server_end *s, const char *name, bool is_physical);
    void (*remove_port)(struct server_end *s, void *port);

    /* Gives the least and the most latency that lies beyond a port. */
    void (*get_latency)(struct server_end *s, void *port, double range_s[2]);

    /* Tells the server that `latency_frames` has changed. */
    void (*publish_latency)(struct server_end *s);

    /* These two run on the audio thread. The second describes the present cycle, and says whether
     * the server had an xrun before it. `is_first` means that the cycles before went unused. */
    float *(*get_buffer)(void *port, uint32_t frames);
    struct cycle (*describe_cycle)(struct server_end *s, bool is_first, bool *had_xrun);

    unsigned settling_cycles; /* before a new connection carries sound */
};

struct server_end {
    struct backend_host *host;
    const struct server_ops *ops;
    const char *if_silent; /* as in struct server_observation; the backend sets it */
    struct patchbay patchbay;
    struct watchdog watchdog;

    /* The ports. Only the main thread changes them. */
    void *_Atomic ports[MAX_CHANNELS]; /* NULL for one that does not exist */
    _Atomic unsigned port_count;
    uint32_t generations[MAX_CHANNELS]; /* as in struct port_spec */
    bool is_physical[MAX_CHANNELS];
    _Atomic uint32_t
        latency_frames[MAX_CHANNELS][2]; /* the least and most that each port reports */

    _Atomic bool is_wired; /* the first connections have been asked for */
    _Atomic bool is_freewheeling;

    /* The audio thread writes these. */
    _Atomic uint32_t rate_hz;
    _Atomic uint32_t period_frames;
    _Atomic uint32_t half_cycles; /* counts the start and the end of each cycle */
    _Atomic unsigned xruns;
    _Atomic pid_t audio_thread;
    unsigned steady_cycles; /* since the audio last could not be used */
};

void server_end_init(struct server_end *s, struct backend_host *host, const struct server_ops *ops,
                     const struct graph_ops *graph_ops, void *graph);

/* The body of the process callback. */
REALTIME void server_end_process(struct server_end *s, uint32_t rate_hz, uint32_t frames);

/* Adds and removes ports until they are as the command says. Fails if the server refuses one. */
bool server_end_update_ports(struct server_end *s, struct message *why);

/* Makes the connections that are due. */
void server_end_update_connections(struct server_end *s);

/* The common part of the backend's poll(). */
enum end_state server_end_poll(struct server_end *s, struct message *why);

/* Returns the channel that one of our ports' names, such as capture_3, stands for. */
unsigned server_port_channel(const char *name);

/* Lists a server with the description that `describe` writes to `fd`, unless that is empty. It runs
 * in a child process, since a library may serve only one server in a process, and may hang. */
void list_server(const struct end_config *end, void (*describe)(struct backend_host *host, int fd),
                 device_taker *take, void *context);

#endif
