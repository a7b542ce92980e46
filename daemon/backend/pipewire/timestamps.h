/* Dates the cycles of PipeWire's graph by the driver that it follows just then.
 *
 * A timer's cycles are on time by definition. Under a card the timer is steered, and its wake-ups
 * say little of the crystal; what the card's buffer holds at each of them says the rest. So those
 * cycles are dated by when their first frame is at the converter, which no change of quantum moves.
 */
#ifndef VERNIER_BACKEND_PIPEWIRE_TIMESTAMPS_H
#define VERNIER_BACKEND_PIPEWIRE_TIMESTAMPS_H

#include "backend/pipewire/pointer.h"
#include "backend/pipewire/session.h"

enum driver_kind { DRIVER_OTHER, DRIVER_PLAYS, DRIVER_CAPTURES };

struct driver_facts {
    uint32_t id;
    uint8_t kind; /* enum driver_kind */
    bool is_known, is_usb, has_pointer;
};

struct pipewire_timestamps {
    const struct session *session;
    _Atomic uint32_t driver; /* as the audio thread last saw it */
    _Atomic uint64_t facts;  /* a struct driver_facts */
    _Atomic uint32_t longest_frames;
    struct driver_pointer pointer;
    double search_at_s;

    /* The audio thread's. */
    struct cycle last;
    uint32_t last_driver, continuous_since_pos; /* the latter is a second ago at most */
    int64_t answered_ns;
};

/* Returns what is known of the driver. */
struct driver_facts pipewire_timestamps_update(struct pipewire_timestamps *d);

/* Describes the present cycle. `first`: the ones before it went unused. */
REALTIME struct cycle pipewire_timestamps_next(struct pipewire_timestamps *d,
                                               const struct spa_io_clock *clock, bool first);

#endif
