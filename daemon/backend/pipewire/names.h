/* Finds PipeWire's ports by any of the names that its tools and its JACK library give them. */
#ifndef VERNIER_BACKEND_PIPEWIRE_NAMES_H
#define VERNIER_BACKEND_PIPEWIRE_NAMES_H

#include "backend/pipewire/registry.h"

/* The names of the nodes that the client "system" stands for. */
struct system_devices {
    char sink[256];
    char source[256];
};

/* Returns the port with this name, or NULL. */
const struct object *names_find(const struct registry *m, const char *name,
                                const struct system_devices *system);

/* Writes the port's name as pw-link prints it, which stays the same from day to day. */
void names_print(const struct registry *m, const struct object *port, char *name, size_t size);

#endif
