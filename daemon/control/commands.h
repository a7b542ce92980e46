/* What each control request does. */
#ifndef VERNIER_CONTROL_COMMANDS_H
#define VERNIER_CONTROL_COMMANDS_H

#include "control/server.h"
#include "supervisor/supervisor.h"

/* The context of the handler below. */
struct command_context {
    struct supervisor *supervisor;

    /* Reads the config again, and applies it. Returns NULL; or else the errors, one to a line,
     * which the caller frees. */
    char *(*reload)(struct command_context *context);
};

extern const struct handler commands;

#endif
