/* Measures how long a burst of noise takes to come back. */
#ifndef VERNIER_MEASURE_ROUND_TRIP_H
#define VERNIER_MEASURE_ROUND_TRIP_H

#include "base.h"

struct round_trip {
    double frames; /* to the first strong arrival; NaN if none stands out of the noise */
    bool is_inverted;
};

/* Makes pink noise with a peak of 1, and no fades. Returns false when out of memory. */
bool round_trip_make_probe(float *probe, size_t count, double rate_hz);

/* `heard` must begin when the probe began, and be longer by the longest round trip that may
 * occur. Returns false when out of memory. */
bool round_trip_find(struct round_trip *round_trip, const float *probe, size_t probe_count,
                     const float *heard, size_t heard_count, double rate_hz);

#endif
