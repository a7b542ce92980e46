/* Fits a straight line to points of which a few may be far off. */
#ifndef VERNIER_FIT_H
#define VERNIER_FIT_H

#include "base.h"

#define FIT_MAX_POINTS 240

struct point {
    double x, y;
};

struct line {
    struct point centre;
    double slope;
};

struct fit {
    struct line line;
    double noise;  /* the standard deviation of y about the line, outliers aside */
    double spread; /* the weighted sum of squares of x; slope's variance is noise^2 / spread */
};

REALTIME static inline double line_at(const struct line *line, double x)
{
    return line->centre.y + line->slope * (x - line->centre.x);
}

/* Takes 1 to FIT_MAX_POINTS points. The noise is taken to be at least `least_noise`, which must be
 * positive. A single point gives a slope and spread of 0. */
REALTIME struct fit fit_line(const struct point *points, size_t count, double least_noise);

#endif
