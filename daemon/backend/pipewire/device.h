/* The microphone or speaker that desktop programs can choose, and that our own node is linked
 * to. The server makes it for us, and removes it when our connection ends. */
#ifndef VERNIER_BACKEND_PIPEWIRE_DEVICE_H
#define VERNIER_BACKEND_PIPEWIRE_DEVICE_H

#include "backend/pipewire/session.h"

#define DEVICE_MAX_CHANNELS 64 /* that a node can have */

struct desktop_device {
    struct desktop_spec spec; /* what it was made from; no channels if there is no device */
    struct pw_proxy *proxy;
    struct spa_hook listener;
    uint32_t node;                      /* its id; 0 until the server has made it */
    bool is_gone;                       /* somebody else has removed it */
    char names[DEVICE_MAX_CHANNELS][8]; /* our names for its ports, such as ":FL" */
    size_t count;                       /* of its channels */

    /* Its slider. */
    struct spa_hook node_listener;
    struct volume_control written; /* what the slider was last seen or set to show */
    float db;                      /* what it shows now; NaN until that has been read */
    bool is_muted;
    double opened_s;
};

void desktop_device_open(struct desktop_device *d, struct session *s,
                         const struct desktop_spec *spec);

/* Reports the slider's position, and moves it to the supervisor's volume. */
void desktop_device_update_volume(struct desktop_device *d, struct session *s);

void desktop_device_close(struct desktop_device *d);

/* Finds a port by one of the names above. Returns NULL if it is not there. */
const struct object *desktop_device_port(const struct desktop_device *d, const struct registry *m,
                                         const char *name, bool is_output);

#endif
