/* PipeWire's graph, as the patchbay sees it. */
#ifndef VERNIER_BACKEND_PIPEWIRE_GRAPH_H
#define VERNIER_BACKEND_PIPEWIRE_GRAPH_H

#include "backend/pipewire/device.h"
#include "backend/pipewire/names.h"

struct pipewire_graph {
    struct server_end *end;
    struct session *session;
    uint32_t node; /* the id of our own node; 0 until there is one */
    struct desktop_device device;
    struct system_devices system;
    struct spa_list requests; /* our links; each lasts as long as its request does */
};

extern const struct graph_ops pipewire_graph_ops;

void pipewire_graph_open(struct pipewire_graph *g, struct server_end *end, struct session *s);

/* Makes, replaces or removes the desktop device, as the command says. Returns whether it did. */
bool pipewire_graph_update_device(struct pipewire_graph *g);

/* Tells whether a port that should be linked to the desktop device is not. */
bool pipewire_graph_lacks_device(const struct pipewire_graph *g);

void pipewire_graph_close(struct pipewire_graph *g);

#endif
