#include "policy/true_rate.h"

#include <math.h>

/* If two clocks are too far apart, at least one of them is this far from the system's. */
#define FAR_OFF (1e-6 * MAX_DRIFT_PPM / 2)

/* The measurement must be this good, and must have been off for this long. */
#define MAX_RATE_ERROR 100e-6
#define OFF_FOR_S 0.4

bool true_rate_update(struct true_rate *t, struct rate_observation seen, double now_s)
{
    uint32_t used_hz = seen.claimed_hz == t->false_hz ? t->true_hz : seen.claimed_hz;
    bool is_off = seen.claimed_hz && seen.has_bad_rate && seen.rate_error < MAX_RATE_ERROR &&
                  fabs(seen.measured_hz / used_hz - 1) > FAR_OFF;
    if (!is_off)
        t->right_s = now_s;
    if (seen.is_locked)
        t->has_reopened = false;
    if (now_s - t->right_s < OFF_FOR_S)
        return false;

    t->right_s = now_s;
    if (seen.may_reopen && !t->has_reopened) {
        t->has_reopened = true;
        return true;
    }
    t->true_hz = (uint32_t)lround(clamp(seen.measured_hz, MIN_RATE_HZ, MAX_RATE_HZ));
    t->false_hz = fabs(seen.measured_hz / seen.claimed_hz - 1) > FAR_OFF ? seen.claimed_hz : 0;
    return false;
}
