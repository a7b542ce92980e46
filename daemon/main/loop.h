/* The daemon's one thread: a poll loop over signals, workers and control clients.
 * It never calls libjack or ALSA, and never waits for another program. */
#ifndef VERNIER_MAIN_LOOP_H
#define VERNIER_MAIN_LOOP_H

#include "config/config.h"

/* Where the settings come from, at the start and at each reload. */
struct origin {
    const char *path; /* NULL for the words */
    char *const *words;
    size_t count;
};

/* NULL if anything is wrong, after writing every error to `errors`. */
struct config *origin_load(const struct origin *origin, FILE *errors);

/* Runs until SIGTERM or SIGINT, and keeps `config`. Returns the exit status. */
int loop_run(const struct origin *origin, struct config *config);

#endif
