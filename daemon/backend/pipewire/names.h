/* Finds PipeWire's ports by any of the names that its tools and its JACK library give them. */
#ifndef VERNIER_BACKEND_PIPEWIRE_NAMES_H
#define VERNIER_BACKEND_PIPEWIRE_NAMES_H

#include "backend/pipewire/registry.h"

/* NULL if there is none. "system:" stands for the default device, unless that is `shunned`. */
const struct thing *names_find(const struct mirror *m, const char *name, const char *shunned);

/* As pw-link prints it, which is the same on every day. */
void names_print(const struct mirror *m, const struct thing *port, char *name, size_t size);

#endif
