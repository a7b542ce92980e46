#include "policy/server_state.h"

/* Both times are beyond two periods without a cycle. */
#define IDLE_AFTER_S 0.5
#define LOST_AFTER_S 5 /* the server may have dropped the client without a word */

struct server_result server_judge(struct watchdog *w, const struct end_config *end,
                                  struct server_observation seen, struct message *why, double now_s)
{
    struct server_result result = {.state = END_IDLE};
    result.deadline_s =
        stall_timer_update(&w->timer, seen.cycles != w->cycles || seen.is_freewheeling, now_s);
    w->cycles = seen.cycles;
    double silent_s =
        w->timer.stalled_s - (seen.rate_hz ? 2.0 * seen.period_frames / seen.rate_hz : 0);

    /* In freewheel JACK2 takes the card's ports out of the graph, and connecting one deadlocks it.
     */
    if (seen.is_freewheeling) {
        message_set_end(why, end, "is freewheeling");
    } else if (silent_s > IDLE_AFTER_S) {
        message_set_end(why, end, "%s", seen.if_silent);
        result.state = silent_s > LOST_AFTER_S ? END_LOST : END_IDLE;
    } else {
        result.graph_is_usable = true;
        if (format_is_usable(seen.rate_hz, seen.period_frames))
            result.state = END_RUNNING;
        else if (seen.rate_hz)
            message_set_end(
                why, end,
                "runs at %u Hz with a period of %u; the limits are %d to %d Hz and %d to %d frames",
                seen.rate_hz, seen.period_frames, MIN_RATE_HZ, MAX_RATE_HZ, MIN_PERIOD_FRAMES,
                MAX_PERIOD_FRAMES);
    }
    return result;
}
