#include "link/stairs.h"

#include <math.h>

/* From under a high-speed microframe to over a full-speed frame. */
#define LEAST_STEP_S 100e-6
#define MOST_STEP_S 1.3e-3
#define MEMORY_STEPS 16

/* A staircase is over when its next step is a whole interval late. */
REALTIME static bool is_climbing(const struct stairs *s, double at_s)
{
    return s->count >= 2 && at_s - s->last_s < 2 * s->interval_s;
}

REALTIME bool stairs_add(struct stairs *s, double at_s, double size_s)
{
    if (fabs(size_s) < LEAST_STEP_S || fabs(size_s) > MOST_STEP_S)
        return false;
    bool alike = fabs(size_s - s->size_s) < 0.2 * fabs(size_s) &&
                 fabs(size_s) < 1e-6 * MAX_DRIFT_PPM * (at_s - s->last_s);
    if (!alike || (s->count >= 2 && !is_climbing(s, at_s))) {
        *s = (struct stairs){.count = 1, .last_s = at_s, .size_s = size_s};
        return false;
    }
    s->interval_s += (at_s - s->last_s - s->interval_s) / s->count;
    s->count += s->count < MEMORY_STEPS;
    s->size_s += (size_s - s->size_s) / s->count;
    s->last_s = at_s;
    return s->count == 2;
}

REALTIME double stairs_slope(const struct stairs *s, double at_s)
{
    return is_climbing(s, at_s) ? s->size_s / s->interval_s : 0;
}

REALTIME double stairs_offset_s(const struct stairs *s, double at_s)
{
    if (!is_climbing(s, at_s))
        return 0;
    return s->size_s * (at_s - s->last_s) / s->interval_s - fmax(s->size_s, 0);
}
