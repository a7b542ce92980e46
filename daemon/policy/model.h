/* The supervisor's picture of the daemon, as plain data. The supervisor writes what it observes
 * into it, and the functions of this folder decide from it. None of them does I/O or reads a clock.
 * One whose answer can change by the mere passing of time also returns a deadline: the time at
 * which it must be asked again, or infinity.
 *
 * A bridge has two ends, and an end serves one or more bridges, which are its members. Each end has
 * one worker process. Each running bridge has one link, which both of its workers attach to. */
#ifndef VERNIER_POLICY_MODEL_H
#define VERNIER_POLICY_MODEL_H

#include <string.h>

#include "ipc/command.h"
#include "ipc/memory.h"
#include "ipc/status.h"
#include "policy/desired.h"
#include "policy/watchdog.h"

enum worker_life {
    WORKER_NONE, /* none was started yet, or the last one has ended */
    WORKER_ALIVE,
    WORKER_HUNG,
    WORKER_STOPPING, /* it was told to fade out and exit */
};

/* Why an end's audio is of no use just now. */
enum suspend_reason {
    SUSPEND_NONE,
    SUSPEND_UNUSED,   /* not worth telling: a client idles, or a bridge is blocked */
    SUSPEND_RELEASED, /* the card has had its time of silence */
    SUSPEND_AWAITS_SERVER,
    SUSPEND_AWAITS_CARD,
    SUSPEND_YIELDED, /* a program with a higher claim has asked for the card */
};

#define XRUN_HISTORY 3

struct bridge;

struct end {
    struct end_spec spec;                /* what its worker was, or will be, started with */
    struct bridge *members[MAX_BRIDGES]; /* in the order of the bridges */
    size_t member_count;    /* 0 once it is retired; it then only waits for its worker to exit */
    int card;               /* the number of the card that it stands for; -1 for none */
    uint32_t card_identity; /* a hash of the identity of the last such card; 0 if there was none */
    double created_s;
    bool server_was_listening; /* a jackd was there when the end was created */

    enum worker_life worker;
    double started_s;  /* when the latest worker was started */
    double start_at_s; /* the next one starts no sooner than this */
    double backoff_s;  /* the pause before the latest start */
    double kill_at_s;  /* when a worker that is stopping is killed */
    struct watchdog watchdog;
    struct message hung_text; /* what to say while the worker is WORKER_HUNG */

    bool has_reported;               /* some worker of this end has sent a status */
    struct end_status status;        /* the latest */
    double open_s;                   /* when it was last seen open */
    double xruns_at_s[XRUN_HISTORY]; /* when its server had its latest xruns, the newest first */

    /* What was decided, for the next command. */
    enum suspend_reason suspend_reason;
    uint32_t retries;
    uint32_t growth_resets;
    uint32_t clock_id;
    double period_hint_s;
    unsigned rate_hint_hz;
    unsigned port_count;
    uint32_t port_generations[MAX_CHANNELS];
    bool port_is_used[MAX_CHANNELS]; /* by some member */
    struct desktop_spec desktop;
    bool desktop_knows_card;      /* its channel order came from a card that had been opened */
    uint32_t changes_seen;        /* counts the present worker's connection changes */
    struct volume_control volume; /* what its own control shows, or is told to show */
};

/* What a bridge knows about one of its ends. */
struct bridge_side {
    struct end *end;
    bool is_new; /* in this turn, the bridge joined the end or got another card */
    int card;    /* the number of the card that the address stands for; -1 for none */
    char identity[IDENTITY_BYTES]; /* of the last such card; empty until there is one */
    char model_id[IDENTITY_BYTES]; /* the same, but without the port of a card with no serial */
    struct device_caps caps;       /* as last reported, so the ports stay while the card is away */
    struct link_status link; /* from this end's worker; zeros until it has attached the link */
    double server_period_s;  /* as of the last turn */
    bool counts;             /* its external latency is part of the bridge's total */
    char connections_key[STATE_KEY_BYTES]; /* empty until the server has been reached */
};

enum bridge_life {
    BRIDGE_AWAITS_CHANNELS, /* it has `channels = all`, and a card has yet to say how many */
    BRIDGE_BLOCKED,         /* it asks for something that its shared card cannot give */
    BRIDGE_LINKED,
};

/* What the user is shown. */
enum bridge_state { BRIDGE_WAITING, BRIDGE_LOCKING, BRIDGE_LOCKED, BRIDGE_STATES };

struct bridge_status {
    enum bridge_state state;
    struct message reason; /* why it waits; else empty */
    struct message note;   /* what is amiss although it runs; else empty */
    bool is_idle;          /* it waits only for a player or for sound, with nothing amiss */
    bool is_starting;      /* it waits, and an end has yet to say why */
};

/* What has been logged about a bridge. */
struct bridge_log {
    enum bridge_state state;
    uint32_t reasons[8]; /* hashes of the reasons, for as long as it waits */
    size_t reason_count;
    uint32_t note; /* a hash */
    double growth_s;
    bool was_idle;  /* the last reason that was logged was that it is idle */
    bool is_waking; /* it has not locked since it was last idle */
};

/* What faults have added to a bridge's latency. It is never saved. */
struct growth {
    double link_s;   /* by late audio */
    double buffer_s; /* by xruns of a card whose latency counts */
    uint64_t xruns;  /* the link's count, as last seen */
    double fault_s;  /* when the last fault was */
    uint32_t resets;
};

struct bridge {
    char key[BRIDGE_KEY_BYTES];
    enum bridge_source source;
    struct bridge_config base; /* as it was read, added, or made for its card; it owns the ports */
    struct bridge_config config; /* the same, with what `set` has changed */
    struct volume volume;
    double gain;         /* the linear factor of its gain, mute and volume together */
    bool total_is_fixed; /* total_latency gives `total_s` */
    uint32_t serial;     /* counts the changes of its live settings, and of the two above */
    struct bridge_side sides[SIDES];

    enum bridge_life life;
    struct message conflict; /* how its keys clash with another member's; else empty */
    struct message blocked;  /* why it is BRIDGE_BLOCKED */
    unsigned channels;       /* 0 while BRIDGE_AWAITS_CHANNELS */
    uint32_t link_id;        /* 0 unless BRIDGE_LINKED */
    bool needs_new_link;

    double sound_s;            /* when it last had sound to play, or got its link */
    double waiting_since_s;    /* the last time that its state was not BRIDGE_WAITING */
    double running_since_s;    /* the last time that an end was not running */
    double no_sound_since_s;   /* the last time that it played, or had a known reason not to */
    bool was_running;          /* both ends ran in the last turn */
    bool had_sound;            /* it played in the last turn */
    double need_lower_since_s; /* since when it has needed less than is saved; else infinity */
    double total_s; /* its group's or its own; 0 if it has neither, or no need is known */
    struct growth growth;
    uint64_t restarts; /* workers of its ends that were replaced after a fault */
    struct bridge_status status;
    struct bridge_log log;
};

struct model {
    struct config *config;
    struct overrides overrides;
    struct card_table cards;
    struct state state;
    struct bridge *bridges[MAX_BRIDGES]; /* the file's come first */
    size_t bridge_count;
    struct end *ends[MAX_ENDS];
    size_t end_count;
};

/* Returns the bridge with this name, or NULL. */
static inline struct bridge *model_find_bridge(const struct model *m, const char *name)
{
    for (size_t i = 0; i < m->bridge_count; i++)
        if (strcmp(m->bridges[i]->config.name, name) == 0)
            return m->bridges[i];
    return NULL;
}

static inline bool end_is_open(const struct end *e)
{
    return e->status.state == END_IDLE || e->status.state == END_RUNNING;
}

static inline bool end_is_running(const struct end *e)
{
    return e->worker == WORKER_ALIVE && e->status.state == END_RUNNING;
}

/* Returns why the end does not run, or what is amiss though it does. It may be empty. */
static inline const char *end_text(const struct end *e)
{
    return e->worker == WORKER_HUNG ? e->hung_text.text : e->status.text.text;
}

static inline bool end_is_card(const struct end *e)
{
    return e->spec.config.kind == END_ALSA;
}

static inline bool end_is_absent(const struct end *e)
{
    return !end_is_open(e) && e->status.open_error == OPEN_ERROR_ABSENT;
}

static inline bool bridge_ends_run(const struct bridge *b)
{
    return b->life == BRIDGE_LINKED && end_is_running(b->sides[FROM].end) &&
           end_is_running(b->sides[TO].end);
}

/* Tells whether the bridge is playing, so that a change to one of its ends would be heard. */
static inline bool bridge_is_playing(const struct bridge *b)
{
    return bridge_ends_run(b) && b->sides[TO].link.state >= LINK_LOCKING;
}

/* Tells whether its latency is whatever makes up a total. */
static inline bool bridge_has_total(const struct bridge *b)
{
    return b->config.group[0] || b->total_is_fixed;
}

static inline bool bridge_is_muted(const struct bridge *b)
{
    return b->config.mute || b->volume.is_muted;
}

static inline bool end_has_playing_member(const struct end *e)
{
    for (size_t i = 0; i < e->member_count; i++)
        if (bridge_is_playing(e->members[i]))
            return true;
    return false;
}

#endif
