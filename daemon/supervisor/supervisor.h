/* The daemon's one thread: a poll loop over signals, workers and control clients.
 * It never calls libjack or ALSA, and never blocks on anything else. */
#ifndef VERNIER_SUPERVISOR_H
#define VERNIER_SUPERVISOR_H

#include "control/listener.h"
#include "control/server.h"
#include "supervisor/fleet.h"

struct supervisor {
    const char *config_path;
    struct fleet fleet;
    struct listener listener;
    struct server server;
};

/* Runs until SIGTERM or SIGINT, and keeps `config`. Returns the exit status. */
int supervisor_run(const char *config_path, struct config *config);

/* Applies the file again. Returns NULL; or the errors, one to a line, which the caller frees. */
char *supervisor_reload(struct supervisor *s);

#endif
