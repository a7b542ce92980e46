/* The fake world in which the real supervisor and policy run, in virtual time. It has five cards,
 * two JACK servers and a disk. os.c offers it to the supervisor, and worker.c stands in for the
 * workers. No audio moves here; tests/sim does that. */
#ifndef VERNIER_TESTS_DAEMON_WORLD_H
#define VERNIER_TESTS_DAEMON_WORLD_H

#include "backend/patchbay.h"
#include "control/commands.h"

#define MAX_FAKE_WORKERS 48
#define MAX_FAKE_LINKS 48
#define FAKE_CHANNELS 8

/* A link locks this long after both of its ends have begun to run. */
#define FAKE_LOCK_S 0.5

enum card_index { DAC, AMP, MIC_1, MIC_2, WIDE, CARDS };
enum server_index { SERVER_A, SERVER_B, SERVERS };

/* The other clients' ports, which every server has. The recorder is a program that may not run. */
enum port_index { CAPTURE_1, CAPTURE_2, PLAYBACK_1, PLAYBACK_2, RECORDER, PORTS };
extern const char *const port_names[PORTS];

struct fake_card {
    struct sound_card card; /* its number and ID are valid while it is plugged in */
    unsigned channels;
    double latency_s;
    double drift;
    bool has_usb_order; /* its third channel is the centre */
    bool is_plugged;
    bool is_busy;    /* another program has all its streams open */
    bool is_claimed; /* a program with a higher claim has asked for it */
};

struct fake_server {
    const char *name;
    double drift;
    double card_latency_s; /* of its physical ports */
    uint32_t period_frames;
    bool runs;
    uint32_t recorder; /* the recorder's process; 0 if it does not run */
};

struct fake_link {
    struct link_memory memory;
    unsigned users;     /* the supervisor, and each worker that has attached it */
    double fed_since_s; /* since when the source has run; else infinity */
    double growth_s;
    uint32_t growth_resets;
};

struct fake_worker {
    pid_t pid; /* 0 for a free slot */
    bool is_probe;
    bool is_hung;
    double exit_at_s; /* infinity until it is told to stop */
    const char *how;  /* it has ended; else NULL */
    struct end_spec spec;
    struct end_memory *memory;
    bool has_command;
    struct worker_command command;
    struct connection_list list;
    struct fake_link *links[MAX_BRIDGES]; /* in the command's order */
    bool must_try;                        /* to open its end */
    double running_since_s;
    struct worker_status status;
    struct worker_status sent;

    struct fake_card *card;     /* that it has open; else NULL */
    struct fake_server *server; /* that it is a client of; else NULL */
    unsigned port_count;
    uint32_t generations[FAKE_CHANNELS];
    bool is_connected[FAKE_CHANNELS][PORTS];
    struct patchbay patchbay;
};

struct world {
    double now_s;
    struct fake_card cards[CARDS];
    struct fake_server servers[SERVERS];
    double silent_since_s; /* of every source; infinity while there is sound */
    unsigned events;       /* of hotplug, that the supervisor has yet to get */
    bool needs_turn;       /* one of the supervisor's descriptors has input */

    char config_text[4096];
    char *state_text; /* the state file; NULL if there is none */
    bool had_volumes; /* the marker beside that file is there */
    bool disk_is_full;
    unsigned saves;
    struct reservation_masks reserved;
    unsigned end_memories;
    pid_t last_pid;
    char log[16384]; /* the latest lines */
    bool is_verbose;

    struct fake_link links[MAX_FAKE_LINKS];
};

extern struct world world;
extern struct fake_worker workers[MAX_FAKE_WORKERS];
extern struct supervisor supervisor;

#define EACH_WORKER(w)                                                                \
    for (struct fake_worker * (w) = workers; (w) < workers + MAX_FAKE_WORKERS; (w)++) \
        if ((w)->pid && !(w)->is_probe && !(w)->how)

/* Makes a world with every card plugged in, both servers running, and an empty disk. */
void world_reset(void);

void world_plug(enum card_index card, bool is_plugged);
void world_run_server(enum server_index server, bool runs);
void world_run_recorder(enum server_index server, bool runs);

/* Lets time pass. */
void world_wait(double seconds);

/* The daemon reads `config_text`. */
void daemon_start(void);
void daemon_stop(void);
void daemon_kill(void);

/* Sends a control request. Returns the error, which is empty if there was none. */
const char *daemon_request(const char *format, ...) PRINTF_LIKE(1);

/* Returns the reply to the last request, as JSON text. */
const char *daemon_reply(void);

/* Returns the bridge with this name, or NULL. */
struct bridge *daemon_bridge(const char *name);

/* Returns the live worker of one of a bridge's ends, or NULL. */
struct fake_worker *worker_of(const struct bridge *b, enum side side);

/* Lets a worker do what is due. Returns its next deadline. */
double worker_step(struct fake_worker *w);
void worker_start(struct fake_worker *w);
void worker_take_command(struct fake_worker *w, const struct worker_command *command,
                         const int *link_fds, const struct connection_list *list);

/* Ends the process, and so closes whatever it had open. */
void worker_end(struct fake_worker *w, const char *how);

/* Somebody else connects or disconnects one of the worker's ports. */
void worker_connect(struct fake_worker *w, unsigned channel, enum port_index port, bool connects,
                    enum connection_origin by);

/* Returns the card that an address names, if that is plugged in; otherwise NULL. */
struct fake_card *world_card(const struct end_config *end);

/* Returns the latency that `auto` chooses for a link whose sink has this period. */
static inline double fake_base_s(uint32_t period_frames)
{
    return 2.0 * period_frames / 48000 + 1e-3;
}

#define FAKE_CARD_PERIOD_FRAMES 192

#endif
