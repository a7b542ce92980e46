/* Fits a straight line under points whose errors are nearly all upwards, as late timestamps are. */
#ifndef VERNIER_LINK_FIT_H
#define VERNIER_LINK_FIT_H

#include "base.h"

#define FIT_MAX_POINTS 64
#define FIT_STRETCHES 8

struct point {
    double x, y;
};

struct line {
    struct point centre; /* any point on the line */
    double slope;        /* dy / dx */
};

/* A summary of the residuals: how far the points lie above a line. */
struct scatter {
    double height;    /* the largest residual, once the highest tenth is left out */
    unsigned returns; /* how often the residuals fell from 2/3 of `height` to under 1/3 of it */

    /* The points are cut into equal stretches. The floor of each is its lowest residual. */
    double floors[FIT_STRETCHES];
};

REALTIME static inline double line_at(const struct line *line, double x)
{
    return line->centre.y + line->slope * (x - line->centre.x);
}

/* Returns the residual of a point: positive if it lies above the line. */
REALTIME static inline double line_distance(const struct line *line, struct point p)
{
    return p.y - line_at(line, p.x);
}

/* The functions below take 1 to FIT_MAX_POINTS points, sorted by rising x. */

/* Returns the line of the given slope that has a tenth of the points below it. */
REALTIME struct line fit_level(const struct point *points, size_t count, double slope);

/* Returns the slope at which the lowest tenth of the points is balanced about their mean x plus
 * `lean_x`. A positive `lean_x` gives the early points less weight. A single point gives 0. */
REALTIME double fit_slope(const struct point *points, size_t count, double lean_x);

REALTIME struct scatter fit_scatter(const struct point *points, size_t count,
                                    const struct line *line);

/* Returns the least residual that this many of the stretches come down to. */
REALTIME double scatter_floor(const struct scatter *scatter, size_t stretches);

#endif
