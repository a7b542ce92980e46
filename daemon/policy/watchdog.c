#include "policy/watchdog.h"

#include <math.h>

#define STALL_CHECK_S 0.1

/* A worker's main thread is overdue this long after it should have woken. */
#define OVERDUE_S 0.75

/* It is hung this long after that. Designing the longest filter takes under 1 s. */
#define HUNG_S 2

/* An open that hangs disturbs nobody, and ends when the server thaws, so it is given this long. */
#define HUNG_OPEN_S 10

double stall_timer_update(struct stall_timer *t, bool has_progress, double now_s)
{
    t->stalled_s =
        has_progress ? 0 : t->stalled_s + clamp(now_s - t->checked_s, 0, 2.5 * STALL_CHECK_S);
    t->checked_s = now_s;
    return has_progress ? INFINITY : now_s + STALL_CHECK_S;
}

struct watchdog_result watchdog_check(struct watchdog *w, struct heartbeat beat, bool is_open,
                                      double now_s)
{
    bool is_overdue = now_s >= beat.due_s + OVERDUE_S;
    double check_at_s =
        stall_timer_update(&w->timer, !is_overdue || beat.cycles != w->cycles, now_s);
    w->cycles = beat.cycles;
    bool is_opening = !is_open && beat.in_library;
    return (struct watchdog_result){
        .is_hung = w->timer.stalled_s > HUNG_S,
        .must_kill = w->timer.stalled_s > (is_opening ? HUNG_OPEN_S : HUNG_S),
        .deadline_s = fmin(check_at_s, (is_overdue ? now_s : beat.due_s) + OVERDUE_S),
    };
}
