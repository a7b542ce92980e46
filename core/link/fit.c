/* Least squares, reweighted a few times with Cauchy's weights at the scale of the median error. */
#include "link/fit.h"

#include <math.h>

#define ROUNDS 4
#define SIGMA_PER_MEDIAN 1.4826 /* for a normal distribution */

/* Hoare's selection. Reorders the values. */
REALTIME static double median(double *values, size_t count)
{
    ptrdiff_t low = 0, high = (ptrdiff_t)count - 1, middle = (ptrdiff_t)count / 2;
    while (low < high) {
        double pivot = values[middle];
        ptrdiff_t i = low, j = high;
        while (i <= j) {
            while (values[i] < pivot)
                i++;
            while (values[j] > pivot)
                j--;
            if (i <= j) {
                double held = values[i];
                values[i++] = values[j];
                values[j--] = held;
            }
        }
        low = j < middle ? i : low;
        high = i > middle ? j : high;
    }
    return values[middle];
}

/* Sums are taken from the last point, since x and y may be large. */
REALTIME static void refit(struct fit *fit, const struct point *points, size_t count)
{
    struct point origin = points[count - 1];
    double total = 0, x = 0, y = 0, xx = 0, xy = 0, scale = 0.5 / fit->noise;
    for (size_t i = 0; i < count; i++) {
        double error = (points[i].y - line_at(&fit->line, points[i].x)) * scale;
        double weight = 1 / (1 + error * error);
        double dx = points[i].x - origin.x, dy = points[i].y - origin.y;
        total += weight;
        x += weight * dx;
        y += weight * dy;
        xx += weight * dx * dx;
        xy += weight * dx * dy;
    }
    fit->spread = xx - x * x / total;
    fit->line.centre = (struct point){origin.x + x / total, origin.y + y / total};
    fit->line.slope = fit->spread > 0 ? (xy - x * y / total) / fit->spread : 0;
}

REALTIME struct fit fit_line(const struct point *points, size_t count, double least_noise)
{
    struct fit fit = {.line.centre = points[count - 1], .noise = INFINITY};
    double errors[FIT_MAX_POINTS] = {0};
    refit(&fit, points, count);
    for (unsigned round = 0; round < ROUNDS; round++) {
        for (size_t i = 0; i < count; i++)
            errors[i] = fabs(points[i].y - line_at(&fit.line, points[i].x));
        fit.noise = fmax(SIGMA_PER_MEDIAN * median(errors, count), least_noise);
        refit(&fit, points, count);
    }
    return fit;
}
