#include "link/ramp.h"

#include <math.h>
#include <string.h>

/* Fewer bins than this could lie on a line by chance. */
#define MIN_RAMP_BINS 4

/* A ramp is taken to begin where its residual was this share of the last one. */
#define START_SHARE 0.125

/* It must rise by this share of the threshold, and no bin may be further from it than this share of
 * its rise. */
#define MIN_RISE_SHARE 0.7
#define MAX_SCATTER_SHARE 0.2

REALTIME void recent_clear(struct recent *r)
{
    r->count = 0;
    r->open_since_x = NAN;
}

REALTIME bool recent_add(struct recent *r, const struct line *line, struct point p, double gap_s)
{
    if (isnan(r->open_since_x) || line_distance(line, p) < line_distance(line, r->open))
        r->open = p;
    r->open_since_x = fmin(r->open_since_x, p.x);
    if (p.x + 1.5 * gap_s - r->open_since_x < RAMP_BIN_S)
        return false;
    if (r->count == RAMP_BINS)
        memmove(r->bins, r->bins + 1, --r->count * sizeof *r->bins);
    r->bins[r->count++] = r->open;
    r->open_since_x = NAN;
    return true;
}

/* Fits a line to the points by least squares. */
REALTIME static struct line least_squares(const struct point *points, size_t count)
{
    struct line line = {{0, 0}, 0};
    double xx = 0, xy = 0;
    for (size_t i = 0; i < count; i++) {
        line.centre.x += points[i].x / (double)count;
        line.centre.y += points[i].y / (double)count;
    }
    for (size_t i = 0; i < count; i++) {
        xx += (points[i].x - line.centre.x) * (points[i].x - line.centre.x);
        xy += (points[i].x - line.centre.x) * (points[i].y - line.centre.y);
    }
    line.slope = xy / xx;
    return line;
}

REALTIME struct ramp recent_find_ramp(const struct recent *r, const struct line *line,
                                      double threshold_s)
{
    const struct ramp none = {0};
    double last_s = r->count ? line_distance(line, r->bins[r->count - 1]) : 0;
    if (fabs(last_s) < threshold_s)
        return none;
    size_t count = 1;
    while (count < r->count &&
           line_distance(line, r->bins[r->count - 1 - count]) / last_s > START_SHARE)
        count++;
    if (count < MIN_RAMP_BINS)
        return none;

    const struct point *run = r->bins + r->count - count;
    struct line fitted = least_squares(run, count);
    double slope = fitted.slope - line->slope;
    double rise_s = (last_s > 0 ? slope : -slope) * (run[count - 1].x - run[0].x);
    for (size_t i = 0; i < count; i++)
        if (fabs(line_distance(&fitted, run[i])) > MAX_SCATTER_SHARE * rise_s)
            return none;
    return rise_s > MIN_RISE_SHARE * threshold_s ? (struct ramp){count, last_s, slope} : none;
}
