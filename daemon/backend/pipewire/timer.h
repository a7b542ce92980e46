/* A driver for PipeWire's graph that runs on CLOCK_MONOTONIC_RAW.
 *
 * A graph with no sound card in it is driven by a null sink or by PipeWire's dummy driver. Both
 * run on CLOCK_MONOTONIC, which NTP may slew by several percent, and no resampler can hide that.
 * So each end puts this node into one group with its own nodes. Its priority is above a null sink's
 * and below any card's, so it drives exactly when a timer would have. */
#ifndef VERNIER_BACKEND_PIPEWIRE_TIMER_H
#define VERNIER_BACKEND_PIPEWIRE_TIMER_H

#include <spa/node/node.h>

#include "backend/pipewire/session.h"

#define TIMER_GROUP_BYTES (CLIENT_NAME_BYTES + 32)

struct timer_driver {
    struct spa_node node; /* first, so that its methods can find the rest */
    struct pw_proxy *proxy;
    struct spa_hook_list listeners;
    struct spa_callbacks callbacks;
    struct pw_loop *data_loop; /* the audio thread's; NULL until the timer is open */
    struct spa_source timer;   /* a timerfd */

    /* The main thread sets these. */
    struct spa_io_clock *_Atomic clock;     /* our own, which we fill in while we drive */
    const struct spa_io_position *position; /* of the driver that we follow, or our own */
    bool is_started;
    _Atomic bool is_driving;
    _Atomic bool is_new; /* it has just begun to drive */

    /* Only the audio thread uses these. The next cycle is due `frames` after `origin_ns`. */
    int64_t origin_ns;
    int64_t frames;
    uint32_t rate_hz;
};

/* Gives the name of the driver, which is also that of its node group. */
void timer_driver_group(const struct session *s, char group[TIMER_GROUP_BYTES]);

/* Adds a zeroed driver to the graph. If that fails, PipeWire's own timers stay in use. */
void timer_driver_open(struct timer_driver *t, struct session *s);
void timer_driver_close(struct timer_driver *t);

#endif
