/* Decides which of a client's connections should exist, and which are worth remembering. There is
 * one record for each. This runs in the end's worker, which sees the server's graph. */
#ifndef VERNIER_POLICY_CONNECTIONS_H
#define VERNIER_POLICY_CONNECTIONS_H

#include "ipc/status.h"

#define MAX_CONNECTION_RECORDS 4096
#define MAX_QUEUED_CHANGES 1024

enum connection_state {
    CONNECTION_FREE,    /* the record is not in use */
    CONNECTION_AWAITED, /* it should exist, and does not */
    CONNECTION_MADE,
    CONNECTION_CUT,      /* the user has undone it, unless its port turns out to be going away */
    CONNECTION_UNWANTED, /* the config named it and no longer does, so it is to be undone */
};

struct connection_record {
    struct connection connection;
    enum connection_state state;
    bool port_was_away; /* the other port has been missing since the last request */
    unsigned requests;  /* that have not led to a connection */
    double due_s;       /* when to ask again if it is awaited, or to forget it if it is cut */
};

/* When a client last registered a port. */
struct client_arrival {
    uint32_t client; /* a hash of its name */
    double at_s;
};

/* Zeros start it, apart from `feeds_others`. */
struct connections {
    bool feeds_others;    /* our ports are outputs */
    double ports_added_s; /* when we last registered a port */
    struct client_arrival arrivals[32];
    struct connection_record records[MAX_CONNECTION_RECORDS];
    size_t span; /* no record at this index or above is in use */

    /* A circular queue of what the supervisor is to remember or forget. */
    struct connection_change changes[MAX_QUEUED_CHANGES];
    uint32_t changes_made;
    uint32_t changes_sent;
};

struct graph_event {
    enum { GRAPH_CONNECTED, GRAPH_DISCONNECTED, GRAPH_PORT_ADDED, GRAPH_PORT_REMOVED } kind;
    double at_s;

    /* The origin says who did it, as far as the server shows that. For a port that was added or
     * removed, only the port's name is set. */
    struct connection connection;
};

/* What the server shows of a record's other port. */
struct port_observation {
    bool is_there;
    bool is_connected;
    bool is_hardware;
    bool has_others; /* it has connections besides this one */
    uint32_t owner;  /* as in struct connection; set only if connection_needs_owner() */
};

enum connection_action { ACTION_NONE, ACTION_CONNECT, ACTION_DISCONNECT };

/* Replaces the connections that the config names with those of origin BY_CONFIG in the list. */
void connections_configure(struct connections *all, const struct connection_list *list);

/* Replaces the remembered connections with the others in the list. A list that does not allow for
 * all of our changes yet is ignored. */
void connections_restore(struct connections *all, const struct connection_list *list,
                         uint32_t changes_seen);

/* One of our ports is about to be removed. Its records go, but nothing is forgotten. */
void connections_drop_channel(struct connections *all, unsigned channel);

/* Ends the back-off of every request that the server has ignored. */
void connections_retry(struct connections *all);

void connections_note(struct connections *all, const struct graph_event *event);

/* Tells whether the next step needs to know the other port's owner, which takes a request. */
bool connection_needs_owner(const struct connection_record *r);

/* Compares a record with the graph, after all events are noted. An awaited or cut record must be
 * stepped again at its `due_s`. */
enum connection_action connection_step(struct connections *all, struct connection_record *r,
                                       struct port_observation seen, double now_s);

/* The record's port turns out to have another name as its proper one. */
void connection_rename(struct connections *all, struct connection_record *r, const char *port);

/* The client is closing on purpose, so whatever was cut stays cut. */
void connections_end(struct connections *all);

/* Returns the record for this channel and port, or NULL. */
struct connection_record *connections_find(struct connections *all, unsigned channel,
                                           const char *port);

#endif
