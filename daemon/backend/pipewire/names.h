/* Finds PipeWire's ports by any of the names that its tools and its JACK library give them. */
#ifndef VERNIER_BACKEND_PIPEWIRE_NAMES_H
#define VERNIER_BACKEND_PIPEWIRE_NAMES_H

#include "backend/pipewire/registry.h"

/* Returns the port with this name, or NULL. The client "system" stands for the default device,
 * unless that is the node named `shunned`. */
const struct object *names_find(const struct registry *m, const char *name, const char *shunned);

/* Writes the port's name as pw-link prints it, which stays the same from day to day. */
void names_print(const struct registry *m, const struct object *port, char *name, size_t size);

#endif
