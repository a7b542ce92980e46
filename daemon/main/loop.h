/* The daemon's one thread: a poll loop over signals, workers and control clients.
 * It never calls libjack or ALSA, and never waits for another program. */
#ifndef VERNIER_LOOP_H
#define VERNIER_LOOP_H

#include "config/config.h"

/* Runs until SIGTERM or SIGINT, and keeps `config`. Returns the exit status. */
int loop_run(const char *config_path, struct config *config);

#endif
