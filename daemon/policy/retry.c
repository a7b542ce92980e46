#include "policy/retry.h"

#include <errno.h>

/* An end that waits for an event still looks for itself this often, in case the
 * event was missed. */
#define MAX_EVENT_WAIT_S 10

#define FIRST_REOPEN_S 0.005
#define MAX_REOPEN_S 1.0

#define FIRST_RTKIT_PAUSE_S 25 /* rtkit limits a user's requests in each 20 s */
#define MAX_RTKIT_PAUSE_S 400

/* People make several connections at a time, so a save waits a moment for more. */
#define SAVE_SOON_S 1
#define SAVE_SOON_APART_S 5

/* A volume is saved at once, but a slider that is being dragged gives many in a second. */
#define SAVE_AT_ONCE_APART_S 0.1

/* A drift is saved seldom, to spare an SD card. */
#define SAVE_DRIFT_S 60
#define SAVE_DRIFT_APART_S 3600

#define OTHER_DAEMON_WRITES_S 0.1
#define MAX_SAVE_RETRY_S 60

double retry_open_pause_s(double asked_s, double waited_s)
{
    if (isinf(asked_s))
        return clamp(waited_s, DEFAULT_RETRY_S / 2, MAX_EVENT_WAIT_S);
    return clamp(waited_s / 8, asked_s, 10 * asked_s);
}

double retry_reopen_pause_s(double open_s, double last_pause_s)
{
    return open_s < MAX_REOPEN_S ? fmin(2 * last_pause_s + FIRST_REOPEN_S, MAX_REOPEN_S) : 0;
}

/* rtkit often demotes every thread after a resume, so a grant starts the pauses afresh. */
bool retry_rtkit(struct rtkit_backoff *b, bool has_priority, double now_s)
{
    if (has_priority) {
        b->next_s -= fmax(b->pause_s - FIRST_RTKIT_PAUSE_S, 0);
        b->pause_s = 0;
    }
    if (has_priority || now_s < b->next_s)
        return false;
    b->pause_s = clamp(4 * b->pause_s, FIRST_RTKIT_PAUSE_S, MAX_RTKIT_PAUSE_S);
    b->next_s = now_s + b->pause_s;
    return true;
}

double save_schedule_update(struct save_schedule *s, enum urgency urgency, double now_s)
{
    if (urgency == SAVE_NOTHING || s->retry_s > 0)
        return s->save_at_s;
    if (urgency == SAVE_AT_ONCE)
        s->save_at_s = fmin(s->save_at_s, s->saved_s + SAVE_AT_ONCE_APART_S);
    bool is_soon = urgency >= SAVE_SOON;
    double wanted_s = fmax(now_s + (is_soon ? SAVE_SOON_S : SAVE_DRIFT_S),
                           s->saved_s + (is_soon ? SAVE_SOON_APART_S : SAVE_DRIFT_APART_S));
    s->save_at_s = fmin(s->save_at_s, wanted_s);
    return s->save_at_s;
}

void save_schedule_note(struct save_schedule *s, int error, double now_s)
{
    if (error == -EAGAIN) {
        s->save_at_s = now_s + OTHER_DAEMON_WRITES_S;
        return;
    }
    s->saved_s = now_s;
    s->retry_s = error ? clamp(2 * s->retry_s, SAVE_SOON_S, MAX_SAVE_RETRY_S) : 0;
    s->save_at_s = error ? now_s + s->retry_s : INFINITY;
}
