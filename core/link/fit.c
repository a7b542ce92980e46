/* This is quantile regression, at the 10% quantile. It counts only whether a point is above or
 * below the line, and not how far. So a stretch of late timestamps does not move the line until
 * it covers nearly half of the points, and wander that keeps returning to its floor does not
 * move it at all. */
#include "link/fit.h"

#include <math.h>

#define PART 10            /* one point in this many lies below the line */
#define SLOPE_WITHIN 1e-11 /* the search for the slope stops at this precision, */
#define MAX_STEPS 24       /* or after this many steps, which is three times as many as usual */

struct extreme {
    double x, distance;
};

/* Returns how many of `count` points make up the lowest tenth. */
REALTIME static size_t part_of(size_t count)
{
    return 1 + count / PART;
}

/* Fills `found` with the tenth of the points that have the lowest residuals, lowest first. With
 * a `sign` of -1 it finds the highest instead, and their residuals are negated. `found` needs
 * room for one more entry, which the insertion sort uses as scratch. */
REALTIME static void find_extremes(struct extreme *found, const struct point *points, size_t count,
                                   const struct line *line, double sign)
{
    size_t wanted = part_of(count);
    for (size_t i = 0; i < wanted; i++)
        found[i] = (struct extreme){0, INFINITY};
    for (size_t i = 0; i < count; i++) {
        double distance = sign * line_distance(line, points[i]);
        size_t at = wanted;
        for (; at && distance < found[at - 1].distance; at--)
            found[at] = found[at - 1];
        found[at] = (struct extreme){points[i].x, distance};
    }
}

REALTIME struct line fit_level(const struct point *points, size_t count, double slope)
{
    struct extreme lowest[FIT_MAX_POINTS / PART + 2];
    struct line line = {points[count - 1], slope};
    find_extremes(lowest, points, count, &line, 1);
    line.centre.y += lowest[part_of(count) - 1].distance;
    return line;
}

/* Sums the tenth of the points that lie lowest under a line of this slope,
 * measured from `centre`. */
REALTIME static struct point sum_lowest(const struct point *points, size_t count,
                                        struct point centre, double slope)
{
    struct extreme lowest[FIT_MAX_POINTS / PART + 2];
    struct point sum = {0, 0};
    find_extremes(lowest, points, count, &(struct line){centre, slope}, 1);
    for (size_t i = 0; i < part_of(count); i++) {
        sum.x += lowest[i].x - centre.x;
        sum.y += lowest[i].distance;
    }
    sum.y += slope * sum.x;
    return sum;
}

/* If a line is too steep, the points with the lowest residuals are the last ones; if it is too
 * flat, the first. So the search keeps one slope of each kind, and starts from the range of the
 * slopes between neighbouring points.
 *
 * The next slope to try is the one at which the two sets of lowest points have equal residuals in
 * sum. This is the cutting-plane method, which needs a third of the steps that bisection does. */
REALTIME double fit_slope(const struct point *points, size_t count, double lean_x)
{
    struct point centre = {points[0].x + lean_x, points[count - 1].y};
    double low = 0, high = 0;
    for (size_t i = 1; i < count; i++) {
        double slope = (points[i].y - points[i - 1].y) / (points[i].x - points[i - 1].x);
        low = i == 1 || slope < low ? slope : low;
        high = i == 1 || slope > high ? slope : high;
        centre.x += (points[i].x - points[0].x) / (double)count;
    }
    struct point flat = sum_lowest(points, count, centre, low);
    struct point steep = sum_lowest(points, count, centre, high);
    if (flat.x > 0 || steep.x <= 0)
        return flat.x > 0 ? low : high;
    for (unsigned steps = 0;; steps++) {
        double slope = (steep.y - flat.y) / (steep.x - flat.x);
        if (steps == MAX_STEPS || !(slope > low + SLOPE_WITHIN && slope < high - SLOPE_WITHIN))
            return clamp(slope, low, high);
        struct point sum = sum_lowest(points, count, centre, slope);
        if (sum.x > 0) {
            high = slope;
            steep = sum;
        } else {
            low = slope;
            flat = sum;
        }
    }
}

/* Counts how often the residuals rise above 2/3 of `height` and then fall to 1/3 of it. */
REALTIME static unsigned count_returns(const struct point *points, size_t count,
                                       const struct line *line, double height)
{
    unsigned returns = 0;
    bool is_up = false;
    for (size_t i = 0; i < count; i++) {
        bool was_up = is_up;
        double threshold = height * (was_up ? 1 : 2) / 3;
        is_up = line_distance(line, points[i]) > threshold;
        returns += was_up && !is_up;
    }
    return returns;
}

/* Takes the lowest residual in each stretch of the points. A stretch with no point gets 0. */
REALTIME static void find_floors(double *floors, const struct point *points, size_t count,
                                 const struct line *line)
{
    for (size_t stretch = 0, i = 0; stretch < FIT_STRETCHES; stretch++) {
        size_t end = (stretch + 1) * count / FIT_STRETCHES;
        for (floors[stretch] = i < end ? INFINITY : 0; i < end; i++)
            floors[stretch] = fmin(floors[stretch], line_distance(line, points[i]));
    }
}

REALTIME struct scatter fit_scatter(const struct point *points, size_t count,
                                    const struct line *line)
{
    struct extreme highest[FIT_MAX_POINTS / PART + 2];
    find_extremes(highest, points, count, line, -1);
    double height = -highest[part_of(count) - 1].distance;
    struct scatter scatter = {.height = height,
                              .returns = count_returns(points, count, line, height)};
    find_floors(scatter.floors, points, count, line);
    return scatter;
}

REALTIME double scatter_floor(const struct scatter *scatter, size_t stretches)
{
    double found = INFINITY;
    for (size_t i = 0; i < FIT_STRETCHES; i++) {
        size_t under = 0;
        for (size_t k = 0; k < FIT_STRETCHES; k++)
            under += scatter->floors[k] <= scatter->floors[i];
        found = under >= stretches ? fmin(found, scatter->floors[i]) : found;
    }
    return found;
}
