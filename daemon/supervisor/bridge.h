/* One bridge, as the supervisor runs it: its settings, its memory and its two workers. */
#ifndef VERNIER_SUPERVISOR_BRIDGE_H
#define VERNIER_SUPERVISOR_BRIDGE_H

#include "link/group.h"
#include "roster/roster.h"
#include "supervisor/child.h"

enum bridge_state { BRIDGE_WAITING, BRIDGE_LOCKING, BRIDGE_LOCKED, BRIDGE_STATES };

struct condition {
    enum bridge_state state;
    struct message reason; /* why it waits; else empty */
    struct message note;   /* what is amiss though it runs; else empty */
    double running_since_s, waiting_since_s;
    struct patience silence;
    struct {
        unsigned count;
        double at_s[3]; /* the last first */
    } server_xruns[SIDES];

    /* What has been logged. */
    enum bridge_state logged_state;
    uint32_t logged_reasons[8]; /* hashes, for as long as it waits */
    size_t logged_reason_count;
    uint32_t logged_note;
    uint64_t logged_growths;
    bool has_rested, is_waking; /* the latter: it has not locked since */
};

#define MEMORY_KEY_BYTES (BRIDGE_KEY_BYTES + END_ADDRESS_BYTES + CLIENT_NAME_BYTES)

/* What the supervisor knows of an end, besides its worker. */
struct bridge_end {
    int card;                      /* that its address stands for; -1 for none */
    char identity[IDENTITY_BYTES]; /* of the last such card; empty until there is one */
    char kin[IDENTITY_BYTES];      /* the same, but whatever its port */
    const char *held_back;         /* why its audio is of no use just now; else NULL */
    double open_s;                 /* when it was last seen open */
    uint32_t clock_id, nudges;

    /* Under which the store has its connections and its drift; empty until they are recalled. */
    char connections_key[MEMORY_KEY_BYTES], clock_key[MEMORY_KEY_BYTES];
    double noted_drift;
};

struct bridge {
    char key[BRIDGE_KEY_BYTES];
    enum bridge_source source;
    struct bridge_config base;    /* as read, added, or made for its card */
    struct bridge_config current; /* with what `set` has changed since; shares the ports */
    uint32_t serial;              /* counts changes of the live settings */
    bool is_leaving;              /* it only waits for its workers to end */
    bool is_rebuilding;           /* likewise, and then starts new ones on a new ring */
    bool has_new_ends, has_new_card;
    struct group group; /* the same in all its members; zeros if it is in none */
    bool counts[SIDES]; /* whose outer latency is part of its total */
    double sound_s;     /* when it last had sound to play, or got its ends */
    struct bridge_memory *memory;
    struct ring *ring;  /* NULL while the channels are not known */
    size_t first_clock; /* of its two records in the table of clocks */
    struct bridge_end end[SIDES];
    struct child child[SIDES];
    struct condition condition;
};

/* NULL when out of memory. */
struct bridge *bridge_new(const struct roster_entry *entry);

/* Its workers must have ended. */
void bridge_free(struct bridge *b);

/* Each turn of the loop takes these steps, in this order. The first returns whether a worker had
 * news. Live settings are cross-faded in; any other change restarts both workers. Following fails,
 * with nothing changed, when out of memory. */
bool bridge_hear(struct bridge *b);
bool bridge_follow(struct bridge *b, const struct roster_entry *entry);
void bridge_renew(struct bridge *b);
void bridge_act(struct bridge *b);

/* As the config's rule and the cards' offers have it; 0 if that cannot be told yet. */
unsigned bridge_channels(const struct bridge *b);

struct link_settings bridge_link_settings(const struct bridge *b);

/* Whether the running ends can meet the latency that `next` asks for, as far as can be told. */
bool bridge_can_take(const struct bridge *b, const struct bridge_config *next,
                     struct message *error);

/* Whether the change that had this serial can be heard; or will be, as soon as there is sound. */
bool bridge_has_applied(const struct bridge *b, uint32_t serial);

bool fail_latency(struct message *m, double wanted_s, double least_s);

void bridge_leave(struct bridge *b);
bool bridge_has_workers(const struct bridge *b);

#endif
