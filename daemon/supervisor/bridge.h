/* One bridge, as the supervisor runs it: its settings, its memory and its two workers. */
#ifndef VERNIER_BRIDGE_H
#define VERNIER_BRIDGE_H

#include "state/store.h"
#include "supervisor/child.h"

enum bridge_state { BRIDGE_WAITING, BRIDGE_LOCKING, BRIDGE_LOCKED, BRIDGE_STATES };

struct condition {
    enum bridge_state state;
    struct message reason; /* why it waits; else empty */
    struct message note;   /* what is amiss though it runs; else empty */
    double running_since_s;
    struct patience silence;

    /* What has been logged. */
    enum bridge_state logged_state;
    uint32_t logged_reasons[8]; /* hashes, for as long as it waits */
    size_t logged_reason_count;
    uint32_t logged_note;
    uint64_t logged_growths;
};

struct bridge {
    struct bridge_config file;       /* as last read, added, or made for its card */
    struct bridge_config current;    /* with what `set` has changed since; shares the ports */
    bool follows_card, card_is_gone; /* it comes from [cards] */
    uint32_t serial;                 /* counts changes of the live settings */
    uint32_t sent_serial;
    bool is_leaving;    /* it only waits for its workers to end */
    bool is_rebuilding; /* likewise, and then starts new ones on a new ring */
    bool has_new_ends;
    const char *held_back[SIDES]; /* why an end is to have no worker just now; else NULL */
    struct bridge_memory *memory;
    struct ring *ring;  /* NULL while the channels are not known */
    size_t first_clock; /* of its two records in the table of clocks */
    uint32_t clock_id[SIDES];
    struct child child[SIDES];
    struct condition condition;
    struct store *store;
    struct noted noted[SIDES];
};

/* NULL when out of memory. Workers start in bridge_tend(). */
struct bridge *bridge_new(const struct bridge_config *config, struct store *store);

/* Its workers must have ended. */
void bridge_free(struct bridge *b);

void bridge_tend(struct bridge *b);

/* As the config's rule and the cards' offers have it; 0 if that cannot be told yet. */
unsigned bridge_channels(const struct bridge *b);

struct link_settings bridge_link_settings(const struct bridge *b);

bool bridge_wants_worker(const struct bridge *b, enum side side);

/* Whether the running ends can meet the latency that `next` asks for, as far as can be told. */
bool bridge_can_take(const struct bridge *b, const struct bridge_config *next,
                     struct message *error);

/* Live settings are cross-faded in. Any other change restarts both workers. */
void bridge_change(struct bridge *b, const struct bridge_config *next);

/* Likewise, and `set` is undone. Returns false, with nothing changed, when out of memory. */
bool bridge_reload(struct bridge *b, const struct bridge_config *next);

/* Whether the change that had this serial can be heard; or will be, as soon as there is sound. */
bool bridge_has_applied(const struct bridge *b, uint32_t serial);

bool fail_latency(struct message *m, double wanted_s, double least_s);

void bridge_leave(struct bridge *b);
bool bridge_has_workers(const struct bridge *b);

#endif
