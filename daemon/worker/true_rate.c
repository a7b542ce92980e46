#include "worker/true_rate.h"

#include <math.h>

#define FAR_OFF (1e-6 * MAX_DRIFT_PPM / 2) /* of two that are too far apart, one is so */
#define MAX_RATE_ERROR 100e-6
#define OFF_FOR_S 0.4

bool true_rate_tend(struct true_rate *t, struct clock_report *clock, bool may_reopen,
                    enum link_state state, double now_s)
{
    uint32_t claimed_hz = clock->claimed_hz;
    double measured_hz = clock_measured_hz(clock);
    bool off = claimed_hz && state == LINK_BAD_RATE && clock->rate_error < MAX_RATE_ERROR &&
               fabs(measured_hz / clock_true_hz(clock) - 1) > FAR_OFF;
    t->right_s = off ? t->right_s : now_s;
    t->reopened &= state != LINK_LOCKED;
    if (now_s - t->right_s < OFF_FOR_S)
        return false;
    t->right_s = now_s;
    if (may_reopen && !t->reopened)
        return t->reopened = true;
    clock->true_hz = (uint32_t)lround(clamp(measured_hz, MIN_RATE_HZ, MAX_RATE_HZ));
    clock->false_hz = fabs(measured_hz / claimed_hz - 1) > FAR_OFF ? claimed_hz : 0;
    return false;
}
