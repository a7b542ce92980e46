/* PipeWire's graph, as the wiring sees it. */
#ifndef VERNIER_BACKEND_PIPEWIRE_GRAPH_H
#define VERNIER_BACKEND_PIPEWIRE_GRAPH_H

#include "backend/pipewire/device.h"

struct pipewire_graph {
    struct wiring wiring;
    struct session *session;
    uint32_t node; /* ours */
    struct desktop_device device;
    struct spa_list requests; /* for links, which last as long as these do */
};

/* An end with no ports in the config becomes a device. */
void pipewire_graph_open(struct pipewire_graph *g, struct session *s, uint32_t node);
void pipewire_graph_close(struct pipewire_graph *g);

#endif
