/* Decides which of a client's connections should stand, and which are worth remembering. There is
 * one record for each. All here is a function of plain data, and time is an argument. */
#ifndef VERNIER_WIRING_CONNECTIONS_H
#define VERNIER_WIRING_CONNECTIONS_H

#include "wiring/patches.h"

enum connection_origin {
    BY_CONFIG,
    BY_HAND,    /* it is remembered */
    BY_PROGRAM, /* it is left alone, and made again only after a brief restart of our own */
};

enum standing {
    CONNECTION_NONE, /* the record is free */
    CONNECTION_AWAITED,
    CONNECTION_STANDS,
    CONNECTION_CUT,      /* by hand, unless its port turns out to be leaving */
    CONNECTION_UNWANTED, /* the config's name has come to stand for another port */
};

struct connection {
    struct patch patch;
    enum connection_origin origin;
    _Atomic enum standing standing; /* set last, so that a kill leaves no record half written */
    bool port_was_away;
    unsigned refusals;
    double due_s; /* when it is next asked for; or, if it is cut, given up */
};

/* It outlives the worker. */
struct connections {
    struct patch_post post;
    bool feeds_others; /* the client's ports are outputs */
    double began_s, seen_s;
    struct arrival {
        uint32_t client; /* a hash of its name */
        double at_s;     /* when it last made a port */
    } arrivals[32];
    size_t span; /* no record at or above this is in use */
    struct connection records[MAX_PORTS + MAX_PATCHES];
};

enum maker {
    MAKER_UNKNOWN,
    MAKER_TOOL,    /* one that people make connections with */
    MAKER_PROGRAM, /* certainly none of those */
};

struct graph_event {
    enum { GRAPH_JOINED, GRAPH_PARTED, GRAPH_PORT_CAME, GRAPH_PORT_LEFT } kind;
    enum maker maker;
    double at_s;
    struct patch patch; /* of a port that came or left, only its name */
};

/* What is to be seen of a record's port now. */
struct sighting {
    bool is_there, is_connected;
    bool is_hardware, has_others; /* the latter: connections that are not this one */
};

enum deed { DEED_NONE, DEED_CONNECT, DEED_DISCONNECT };

/* A new client starts. */
void connections_begin(struct connections *all, bool feeds_others, double now_s);

/* These give all that the config names, or that is remembered, in place of what was before. */
void connections_configure(struct connections *all, const struct patch_list *wished);
void connections_recall(struct connections *all, const struct patch_list *remembered);

void connections_note(struct connections *all, const struct graph_event *event);

/* After the events. An awaited or cut record wants another step at its `due_s`. */
enum deed connection_step(struct connections *all, struct connection *c, struct sighting sighting,
                          double now_s);

/* Its port turns out to have this as its proper name. */
void connection_rename(struct connections *all, struct connection *c, const char *port);

/* The client closes on purpose, so whatever was cut stays so. */
void connections_end(struct connections *all);

/* NULL if there is none. */
struct connection *connections_find(struct connections *all, unsigned channel, const char *port);

#endif
