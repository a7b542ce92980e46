/* A microphone or a speaker that programs can choose, and that our node is linked to. It is a node
 * of the server's own making, which the server removes when our connection ends. */
#ifndef VERNIER_BACKEND_PIPEWIRE_DEVICE_H
#define VERNIER_BACKEND_PIPEWIRE_DEVICE_H

#include "backend/pipewire/session.h"

#define DEVICE_MAX_CHANNELS 64 /* that a node can have */

struct desktop_device {
    struct pw_proxy *proxy;
    struct spa_hook listener;
    uint32_t node; /* 0 until it is there */
    bool is_gone;

    /* Our names for its ports, such as ":FL". */
    char names[DEVICE_MAX_CHANNELS][8], *ports[DEVICE_MAX_CHANNELS];
    size_t count;
};

void desktop_device_open(struct desktop_device *d, struct session *s);
void desktop_device_close(struct desktop_device *d);

/* By one of those names; NULL if it is not there. */
const struct object *desktop_device_port(const struct desktop_device *d, const struct registry *m,
                                         const char *name, bool is_output);

#endif
