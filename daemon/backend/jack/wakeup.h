/* Finds when a JACK server's driver woke for the present cycle. Unlike the time at which a
 * client is called, that does not depend on the clients before it. */
#ifndef VERNIER_BACKEND_JACK_WAKEUP_H
#define VERNIER_BACKEND_JACK_WAKEUP_H

#include <math.h>

#include "backend/jack/library.h"
#include "backend/realtime.h"
#include "common/now.h"

/* The server counts whole frames since its wake-up, so the result is late by up to one frame.
 * With `exact`, this spins until that count steps, which gives the time to a microsecond. The
 * spin lasts at most one frame on a running server. If it is cut short, the result is only late. */
REALTIME static inline int64_t driver_woke_ns(jack_client_t *client, uint32_t rate_hz, bool exact)
{
    int32_t first = (int32_t)jack.frames_since_cycle_start(client), frames = first;
    int64_t at_ns = now_ns(), until_ns = at_ns + MAX_SPIN_NS;
    while (exact && frames == first && at_ns < until_ns) {
        frames = (int32_t)jack.frames_since_cycle_start(client);
        at_ns = now_ns();
    }
    /* Before the first cycle, the count is nonsense. */
    if (frames < 0 || frames > (int32_t)rate_hz)
        return at_ns;
    return at_ns - 1000 * (int64_t)ceil(1e6 * frames / rate_hz);
}

#endif
