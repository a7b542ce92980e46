/* What each control request does. */
#ifndef VERNIER_CONTROL_COMMANDS_H
#define VERNIER_CONTROL_COMMANDS_H

#include "control/server.h"
#include "supervisor/fleet.h"

/* The handler's context. */
struct commanded {
    struct fleet *fleet;
    /* Applies the file again. Returns NULL; or the errors, one to a line, which the caller frees.
     */
    char *(*reload)(struct commanded *commanded);
};

extern const struct handler commands;

#endif
