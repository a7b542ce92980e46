/* Plays a recording through the pure link, with no audio. */
#ifndef VERNIER_REPLAY_H
#define VERNIER_REPLAY_H

#include "recording/format.h"
#include "sim/analyser.h"

/* After one of the sink's cycles. */
struct replay_moment {
    double time_s; /* since the first cycle */
    enum link_state state;
    double drift_ppm, error_us;
    double delay_us; /* by the true drift, less a constant; NaN in silence */
};

struct replay {
    /* The owner sets these. */
    double true_ppm; /* the drift; NaN if it is not known */
    double settle_s;
    void (*visit)(const struct replay_moment *moment, void *context);
    void *context;

    struct sim_result result;
    struct link_report report;
};

/* Reads a recording, which may be packed by xz. The caller frees. */
struct recorded *replay_load(const char *path, size_t *count, struct message *error);

void replay_run(struct replay *r, const struct recorded *all, size_t count);

#endif
