/* Decides how long to wait before something that failed is tried again. Every wait is bounded, and
 * starts short again once the thing has worked. */
#ifndef VERNIER_POLICY_RETRY_H
#define VERNIER_POLICY_RETRY_H

#include <math.h>

#include "state/state.h"

#define DEFAULT_RETRY_S 0.1

/* A backend gives this as its pause if a hotplug event will tell when to try again. */
#define RETRY_ON_EVENT INFINITY

/* Returns the pause before the next attempt to open an end. `asked_s` is the backend's suggestion,
 * and `waited_s` the time since the first failed attempt. */
double retry_open_pause_s(double asked_s, double waited_s);

/* Returns the pause before an end that has closed itself is opened again. `open_s` is how long it
 * was open, and `last_pause_s` the result of the last call. */
double retry_reopen_pause_s(double open_s, double last_pause_s);

/* Zeros start it. */
struct rtkit_backoff {
    double next_s;  /* no request is made before this time */
    double pause_s; /* the pause after the last request; 0 once priority was granted */
};

/* Tells whether rtkit should be asked for a thread's priority now, and notes the request. */
bool retry_rtkit(struct rtkit_backoff *b, bool has_priority, double now_s);

struct save_schedule {
    double save_at_s; /* infinity while all is saved */
    double saved_s;   /* when the last attempt was; negative infinity before the first */
    double retry_s;   /* the pause after the last failure; 0 after a success */
};

/* Brings the next save forward, as far as the unsaved changes call for. Returns its time. */
double save_schedule_update(struct save_schedule *s, enum urgency urgency, double now_s);

/* Notes the result of a save: 0 or a negative errno value. */
void save_schedule_note(struct save_schedule *s, int error, double now_s);

#endif
