#include "common/alarm.h"

#include <math.h>

#define MAX_REST_S 1e6
#define PATIENCE_TURN_S 0.1

static double alarm_s = INFINITY;

void alarm_by(double at_s)
{
    alarm_s = fmin(alarm_s, at_s);
}

bool alarm_is_due(double at_s)
{
    if (now_s() >= at_s)
        return true;
    alarm_by(at_s);
    return false;
}

double alarm_next_s(void)
{
    return alarm_s;
}

void alarm_rest(struct pollfd *fds, size_t count)
{
    poll(fds, count, (int)ceil(1e3 * clamp(alarm_s - now_s(), 0, MAX_REST_S)));
    alarm_s = INFINITY;
}

double patience_waited_s(struct patience *p, bool progress)
{
    double now = now_s();
    p->waited_s = progress ? 0 : p->waited_s + clamp(now - p->asked_s, 0, 2.5 * PATIENCE_TURN_S);
    p->asked_s = now;
    if (!progress)
        alarm_by(now + PATIENCE_TURN_S);
    return p->waited_s;
}
