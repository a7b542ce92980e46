/* Judges a tone that has come through a bridge, a cable or a room. */
#ifndef VERNIER_MEASURE_TONE_ANALYSIS_H
#define VERNIER_MEASURE_TONE_ANALYSIS_H

#include "base.h"

struct tone_analysis {
    double level, peak;
    double sinad_db;   /* of the worst second, with any wander of the pitch counted against it */
    double spread_s;   /* of the delay, from one tenth of a second to another */
    double silent_s;   /* in which it was under a quarter of the level that was due */
    unsigned clicks;   /* steps that stand out of the noise */
    unsigned dropouts; /* those, and the times that its level or phase jumped */
};

/* `due_level` is 0 if it is not known. Returns false when out of memory. */
bool tone_analyse(struct tone_analysis *v, const float *samples, size_t count, double rate_hz,
                  double tone_hz, double due_level);

#endif
