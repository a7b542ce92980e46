/* A cache of PipeWire's registry: its nodes, ports, links and cards, and the default devices. */
#ifndef VERNIER_BACKEND_PIPEWIRE_REGISTRY_H
#define VERNIER_BACKEND_PIPEWIRE_REGISTRY_H

#include "backend/pipewire/library.h"

enum object_kind { OBJECT_NODE, OBJECT_PORT, OBJECT_LINK, OBJECT_DEVICE, OBJECT_METADATA };

struct object {
    struct spa_list link;
    struct registry *registry;
    enum object_kind kind;
    uint32_t id;
    struct pw_properties *properties;

    /* For a port. */
    uint32_t node;  /* the id of its node */
    uint32_t index; /* its place among the node's ports of that direction */
    bool is_output;

    /* For a link. */
    uint32_t ports[2]; /* the ids of its input port, and then of its output port */

    /* For a node or a device. */
    bool is_alsa; /* it is an ALSA stream */
    bool captures;
    int card;   /* its card's number; -1 if it has none, or that is not known */
    int device; /* the device on that card */

    struct pw_proxy *proxy; /* set for those whose details we follow, such as audio nodes */
    struct spa_hook listener;
};

struct registry {
    /* The owner may set these two. `object` is NULL if only some detail has changed. */
    void (*on_change)(void *context, const struct object *object, bool came);
    void *context;

    struct spa_list objects; /* the oldest first */
    struct pw_registry *proxy;
    struct spa_hook listener;

    bool has_manager;       /* a session manager is running */
    char default_sink[256]; /* a node's name */
    char default_source[256];

    /* The server's settings; 0 for none. */
    unsigned rate_hz;        /* clock.rate */
    unsigned quantum_frames; /* clock.quantum */
    unsigned forced_frames;  /* clock.force-quantum */
};

#define EACH_OBJECT(object, registry) spa_list_for_each(object, &(registry)->objects, link)

void registry_open(struct registry *m, struct pw_core *core);
void registry_close(struct registry *m);

/* Returns the object with this id, or NULL. */
const struct object *registry_find(const struct registry *m, uint32_t id);

/* Returns a property of the object, or "" if it has none or is NULL. */
const char *object_text(const struct object *object, const char *key);

#endif
