/* The daemon's one thread: a poll loop over signals, hotplug events, workers and control
 * clients. */
#ifndef VERNIER_MAIN_LOOP_H
#define VERNIER_MAIN_LOOP_H

#include "config/config.h"

/* Where the settings come from, at the start and at each reload. */
struct origin {
    const char *path; /* the config file; NULL if they come from the words of the command line */
    char *const *words;
    size_t count;
};

/* NULL if anything is wrong, after writing every error to `errors`. */
struct config *origin_load(const struct origin *origin, FILE *errors);

/* Runs the daemon until SIGTERM or SIGINT, and takes `config` over. Returns the exit status. */
int loop_run(const struct origin *origin, struct config *config);

#endif
