/* A copy of what PipeWire's registry lists: its nodes, ports, links, cards and defaults. */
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

    uint32_t node, index; /* of a port: the latter is its place among those of its direction */
    bool is_output;
    uint32_t ports[2]; /* of a link: its input, then its output */

    /* Of a node or a device: what it is in ALSA; -1 if that is not known, or it is no card. */
    bool is_alsa, captures;
    int card, device;
    struct pw_proxy *proxy;
    struct spa_hook listener;
};

struct registry {
    /* The owner may set these. The thing is NULL when some detail has changed. */
    void (*on_change)(void *context, const struct object *object, bool came);
    void *context;

    struct spa_list objects; /* the oldest first */
    struct pw_registry *proxy;
    struct spa_hook listener;

    bool has_manager; /* a session manager */
    char default_sink[256], default_source[256];
    unsigned rate_hz, quantum_frames, forced_frames; /* the settings; 0 for none */
};

#define EACH_OBJECT(object, registry) spa_list_for_each(object, &(registry)->objects, link)

void registry_open(struct registry *m, struct pw_core *core);
void registry_close(struct registry *m);

/* NULL if there is none. */
const struct object *registry_find(const struct registry *m, uint32_t id);

/* Empty if it has no such property, or is NULL. */
const char *object_text(const struct object *object, const char *key);

#endif
