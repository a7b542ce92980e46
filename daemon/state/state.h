/* What the daemon remembers, as typed records in memory. Each record belongs to a table, and has a
 * key that is unique there. Nothing here does any I/O: format.h turns the records into JSON. */
#ifndef VERNIER_STATE_STATE_H
#define VERNIER_STATE_STATE_H

#include "ipc/connection.h"

/* Each table keeps this many records, and drops the one that was changed longest ago. */
#define STATE_MAX_RECORDS 256
#define MAX_SAVED_CONNECTIONS 512 /* in one record */

#define BRIDGE_KEY_BYTES 256
#define STATE_KEY_BYTES (BRIDGE_KEY_BYTES + END_ADDRESS_BYTES + CLIENT_NAME_BYTES)

enum state_table {
    TABLE_CLOCKS,      /* by card or server */
    TABLE_CONNECTIONS, /* made by hand; by client, card and server */
    TABLE_TWINS,       /* by card: its serial number is not unique. The record has no value. */
    TABLE_OLD_TOTALS,  /* by group, from version 0.3.0; never written */
    TABLE_PROGRAM_CONNECTIONS, /* made by programs; keyed like TABLE_CONNECTIONS */
    TABLE_NEEDS,               /* by bridge */
    TABLE_VOLUMES,             /* by bridge, by group, and under ANY_VOLUME_KEY */
    STATE_TABLES
};

struct saved_clock {
    uint32_t rate_hz; /* nominal */
    double drift;     /* positive when the true rate is higher */
};

struct saved_connection {
    struct connection connection;
    char bridge[NAME_BYTES]; /* the bridge's name at the time, for listing it while it is away */
    char own_port[FULL_PORT_BYTES]; /* the name of our port then, for the same purpose */
    char peer[BRIDGE_KEY_BYTES];    /* if the other port is a [cards] bridge's, that bridge's key */
};

struct saved_connections {
    struct saved_connection *items; /* on the heap */
    size_t count;
};

/* What a member of a group needed when it last ran, with no growth after faults. */
struct saved_need {
    char group[NAME_BYTES];
    char bridge[NAME_BYTES];
    uint32_t ends_hash; /* of the bridge's two addresses */
    bool is_of_card;    /* the bridge is from [cards] */
    bool counts[SIDES]; /* whose external latency is part of the total */
    double link_s;      /* the latency that `auto` chooses */
    double device_s;    /* the external latencies that count, without extra_latency */
};

struct volume {
    double db; /* from MIN_VOLUME_DB to 0 */
    bool is_muted;
    bool
        was_lost; /* it stands in for one that could not be read, and the user has not changed it */
};

/* What stands in for a volume that could not be read. It is low, so that unmuting is no shock. */
#define LOST_VOLUME ((struct volume){.db = -60, .is_muted = true, .was_lost = true})

/* A record with this key is the volume of every bridge that has none of its own. It exists only if
 * the volumes were once lost as a whole. */
#define ANY_VOLUME_KEY "any"

struct saved_volume {
    struct volume volume;
    char group[NAME_BYTES]; /* the bridge's, as last seen; so a group's change also reaches absent
                               members */
};

union state_value {
    struct saved_volume volume;
    struct saved_clock clock;
    struct saved_connections connections;
    double old_total_s;
    struct saved_need need;
};

struct record {
    enum state_table table;
    char *key;
    bool is_removed; /* it is kept only until its removal has been saved */
    bool is_unsaved;
    union state_value value;
};

/* How soon changes should reach the disk. */
enum urgency { SAVE_NOTHING, SAVE_SOME_TIME, SAVE_SOON, SAVE_AT_ONCE };

/* Zeros make an empty one. */
struct state {
    struct record *records; /* the one that was changed last comes last */
    size_t count;
    enum urgency urgency; /* of the most urgent change that is not saved */
};

/* Returns the record's value, or NULL if there is none. It is valid until the next change. */
const union state_value *state_get(const struct state *s, enum state_table table, const char *key);

/* Sets a record. It takes over a list of connections, and an empty one removes the record. When out
 * of memory, the change is dropped. */
void state_put(struct state *s, enum state_table table, const char *key, union state_value value);

void state_remove(struct state *s, enum state_table table, const char *key);

/* Call this once all changes are on disk. */
void state_mark_saved(struct state *s);

void state_free(struct state *s);

/* Appends a copy. When out of memory it does nothing. */
void saved_connections_add(struct saved_connections *list, const struct saved_connection *item);

static inline bool table_holds_connections(enum state_table table)
{
    return table == TABLE_CONNECTIONS || table == TABLE_PROGRAM_CONNECTIONS;
}

#endif
