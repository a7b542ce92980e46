/* Finds PipeWire's ports by any of the names that its tools and its JACK library give them. */
#ifndef VERNIER_BACKEND_PIPEWIRE_NAMES_H
#define VERNIER_BACKEND_PIPEWIRE_NAMES_H

#include "backend/pipewire/registry.h"

/* NULL if there is none. "system:" stands for the default device, unless that is `shunned`. */
const struct object *names_find(const struct registry *m, const char *name, const char *shunned);

/* As pw-link prints it, which is the same on every day. */
void names_print(const struct registry *m, const struct object *port, char *name, size_t size);

#endif
