/* Measures the quality of a tone that has come through a bridge, a cable or a room. */
#ifndef VERNIER_MEASURE_TONE_ANALYSIS_H
#define VERNIER_MEASURE_TONE_ANALYSIS_H

#include "base.h"

struct tone_analysis {
    double level;      /* of the fitted sine, in its loudest second */
    double peak;       /* the largest sample */
    double sinad_db;   /* of the worst second; any wander of the pitch counts as noise */
    double spread_s;   /* how far the delay moved, measured in each tenth of a second */
    double silent_s;   /* the time for which the tone was under a quarter of its level */
    unsigned clicks;   /* steps that stand out of the noise */
    unsigned dropouts; /* the clicks, and the times that the level or the phase jumped */
};

/* `due_level` is the level that the tone should have, or 0 if that is not known. Returns false
 * when out of memory. */
bool tone_analyse(struct tone_analysis *v, const float *samples, size_t count, double rate_hz,
                  double tone_hz, double due_level);

#endif
