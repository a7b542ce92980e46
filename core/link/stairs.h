/* Finds the drift that a grid of wake-ups hides.
 *
 * A USB card wakes its host only on whole milliseconds. If its period is a whole number of them
 * too, the wake-ups show no drift at all, until every so often they move by a full tick. So small,
 * equal steps in one direction are a rate: the line through the low corners of that staircase. */
#ifndef VERNIER_STAIRS_H
#define VERNIER_STAIRS_H

#include "base.h"

struct stairs {
    unsigned count;    /* like steps in a row */
    double last_s;     /* when the last one came */
    double size_s;     /* positive if the wake-ups became later */
    double interval_s; /* the mean time between them */
};

/* Returns true if this is the step that makes a staircase. */
REALTIME bool stairs_add(struct stairs *s, double at_s, double size_s);

/* What to add to the slope of the treads, and to their height. */
REALTIME double stairs_slope(const struct stairs *s, double at_s);
REALTIME double stairs_offset_s(const struct stairs *s, double at_s);

#endif
