/* Decides the state of an open end on a JACK or PipeWire server, from what its backend has seen. */
#ifndef VERNIER_POLICY_SERVER_STATE_H
#define VERNIER_POLICY_SERVER_STATE_H

#include "policy/server_driver.h"
#include "policy/watchdog.h"

struct server_observation {
    uint32_t cycles;  /* counts the calls of the process callback */
    uint32_t rate_hz; /* 0 before the first of them */
    uint32_t period_frames;
    bool is_freewheeling;
    const char *if_silent; /* what to say if the cycles stop, in words that follow the end's name */
};

struct server_result {
    enum end_state state;
    bool graph_is_usable; /* it is safe to make requests of the server */
    double deadline_s;
};

REALTIME static inline bool format_is_usable(uint32_t rate_hz, uint32_t frames)
{
    return rate_hz >= MIN_RATE_HZ && rate_hz <= MAX_RATE_HZ && frames >= MIN_PERIOD_FRAMES &&
           frames <= MAX_PERIOD_FRAMES;
}

/* Sets `why` if there is a reason for the end not to run. */
struct server_result server_judge(struct watchdog *w, const struct end_config *end,
                                  struct server_observation seen, struct message *why,
                                  double now_s);

#endif
