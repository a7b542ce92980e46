/* Quantile regression. It does not matter how far above the line a point lies, so late stretches
 * leave it alone until they cover nearly half of it; and a wander that keeps coming back to its
 * floor leaves it alone altogether. The few points that it keeps below itself may be anywhere. */
#include "link/fit.h"

#include <math.h>

#define PART 10
#define STRETCHES 8
#define SLOPE_WITHIN 1e-11

struct extreme {
    double x, distance;
};

REALTIME static size_t part_of(size_t count)
{
    return 1 + count / PART;
}

/* Fills `found` with the lowest points, from the lowest; or with the highest, if `sign` is -1. */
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

/* Under a line that is too steep, the lowest points are the last ones. So it can be bisected. */
REALTIME double fit_slope(const struct point *points, size_t count, double lean_x)
{
    double low = 0, high = 0, middle_x = points[0].x + lean_x;
    for (size_t i = 1; i < count; i++) {
        double slope = (points[i].y - points[i - 1].y) / (points[i].x - points[i - 1].x);
        low = i == 1 ? slope : fmin(low, slope);
        high = i == 1 ? slope : fmax(high, slope);
        middle_x += (points[i].x - points[0].x) / (double)count;
    }
    while (high - low > SLOPE_WITHIN * (1 + fabs(low))) {
        struct extreme lowest[FIT_MAX_POINTS / PART + 2];
        struct line line = {points[count - 1], (low + high) / 2};
        double leaning = 0;
        find_extremes(lowest, points, count, &line, 1);
        for (size_t i = 0; i < part_of(count); i++)
            leaning += lowest[i].x - middle_x;
        *(leaning > 0 ? &high : &low) = line.slope;
    }
    return (low + high) / 2;
}

REALTIME struct scatter fit_scatter(const struct point *points, size_t count,
                                    const struct line *line)
{
    struct extreme highest[FIT_MAX_POINTS / PART + 2];
    find_extremes(highest, points, count, line, -1);
    struct scatter scatter = {.most = -highest[part_of(count) - 1].distance};
    bool is_up = false;
    for (size_t i = 0; i < count; i++) {
        bool was_up = is_up;
        is_up = line_distance(line, points[i]) > scatter.most * (is_up ? 1 : 2) / 3;
        scatter.returns += was_up && !is_up;
    }
    for (size_t stretch = 0, i = 0; stretch < STRETCHES; stretch++) {
        double least = INFINITY;
        for (; i < (stretch + 1) * count / STRETCHES; i++)
            least = fmin(least, line_distance(line, points[i]));
        scatter.lasting = isfinite(least) ? fmax(scatter.lasting, least) : scatter.lasting;
    }
    return scatter;
}
