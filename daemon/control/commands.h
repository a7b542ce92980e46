/* What each control request does. The context is the struct supervisor. */
#ifndef VERNIER_COMMANDS_H
#define VERNIER_COMMANDS_H

#include "control/server.h"

extern const struct handler commands;

#endif
