/* Lays a straight line under points that scatter upwards. */
#ifndef VERNIER_LINK_FIT_H
#define VERNIER_LINK_FIT_H

#include "base.h"

#define FIT_MAX_POINTS 64

struct point {
    double x, y;
};

struct line {
    struct point centre;
    double slope;
};

/* How far points lie above a line. */
struct scatter {
    double most;      /* of all but the highest tenth */
    unsigned returns; /* from about there to about the line */
    double lasting;   /* the most by which a whole eighth of them stays off it */
};

REALTIME static inline double line_at(const struct line *line, double x)
{
    return line->centre.y + line->slope * (x - line->centre.x);
}

REALTIME static inline double line_distance(const struct line *line, struct point p)
{
    return p.y - line_at(line, p.x);
}

/* All take 1 to FIT_MAX_POINTS points, in rising x. */

/* The line of this slope that has a tenth of the points below it. */
REALTIME struct line fit_level(const struct point *points, size_t count, double slope);

/* The slope at which that tenth lies evenly about the middle, or about `lean_x` past that; 0 for
 * a single point. */
REALTIME double fit_slope(const struct point *points, size_t count, double lean_x);

REALTIME struct scatter fit_scatter(const struct point *points, size_t count,
                                    const struct line *line);

#endif
