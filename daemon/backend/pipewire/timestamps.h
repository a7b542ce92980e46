/* Timestamps the cycles of PipeWire's graph, by the driver that it follows at the moment.
 *
 * If that driver is a timer, its cycles are on time by definition. If it is a card, PipeWire
 * wakes on a timer that it steers towards the card, and those wake-ups say little about the
 * crystal. But the fill of the card's buffer at each wake-up does. So such a cycle's timestamp
 * is the time at which its first frame is at the converter, which no change of quantum moves. */
#ifndef VERNIER_BACKEND_PIPEWIRE_TIMESTAMPS_H
#define VERNIER_BACKEND_PIPEWIRE_TIMESTAMPS_H

#include "backend/pipewire/pointer.h"
#include "backend/pipewire/session.h"

enum driver_kind { DRIVER_OTHER, DRIVER_PLAYS, DRIVER_CAPTURES };

/* What the main thread has found out about a driver. It fits into one atomic word. */
struct driver_facts {
    uint32_t id;   /* of the driver's node */
    uint8_t kind;  /* an enum driver_kind */
    bool is_known; /* the rest is valid */
    bool is_usb;
    bool has_pointer; /* a helper thread reads its card's pointer */
};

struct pipewire_timestamps {
    const struct session *session;
    _Atomic uint32_t driver;         /* the id of the driver, as the audio thread last saw it */
    _Atomic uint64_t facts;          /* a struct driver_facts */
    _Atomic uint32_t longest_frames; /* the longest quantum that can come */
    struct driver_pointer pointer;
    double search_at_s; /* when to look again for a pointer that could not be read */

    /* Only the audio thread uses these. */
    struct cycle last;
    struct cycle latest; /* of the cycles since the last timestamp, the one whose own was latest */
    unsigned candidates; /* how many such cycles there were */
    uint32_t last_driver;
    uint32_t continuous_since_pos; /* no frame was lost since this position; at most 1 s ago */
    int64_t answered_ns; /* when the helper thread last gave a timestamp, or was not needed */
};

/* Looks the present driver up, and starts or stops the reading of its pointer. Returns what is
 * known. */
struct driver_facts pipewire_timestamps_update(struct pipewire_timestamps *d);

/* Describes the present cycle. `first` means that the cycles before it went unused. */
REALTIME struct cycle pipewire_timestamps_next(struct pipewire_timestamps *d,
                                               const struct spa_io_clock *clock, bool first);

#endif
