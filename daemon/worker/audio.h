/* All that a worker's audio thread touches, and what it does in each cycle. */
#ifndef VERNIER_WORKER_AUDIO_H
#define VERNIER_WORKER_AUDIO_H

#include "backend/backend.h"
#include "worker/mixer.h"

/* There is room for every bridge's link, and for as many that are fading out. */
#define MAX_WORKER_LINKS ((size_t)2 * MAX_BRIDGES)

struct audio {
    struct backend_host host; /* first, so that its callbacks can find the rest */
    struct end_memory *memory;
    struct shared_clock shared_clock;
    float *scratch; /* see struct mixer_cycle */

    /* The main thread sets these. */
    struct mixer_link *_Atomic links[MAX_WORKER_LINKS]; /* NULL for a free slot */
    _Atomic size_t link_span;  /* no slot at this index or above was ever used */
    _Atomic uint32_t clock_id; /* for a cycle that comes without one */
    _Atomic uint32_t false_hz; /* as in struct true_rate */
    _Atomic uint32_t true_hz;

    /* The audio thread sets these. */
    _Atomic uint32_t half_cycles; /* counts the start and the end of each cycle */
    _Atomic uint32_t rate_hz;     /* that the end claims; 0 before the first cycle */
    _Atomic uint32_t period_frames;
    _Atomic uintptr_t stack_frame; /* its own, so that the main thread can bring that stack in */
    _Atomic double drift;          /* of the end's clock, against that rate */
    _Atomic double rate_error;
    double load;   /* the share of each period that is spent here, averaged over about a second */
    double dither; /* picks the cycles that are timed */
};

/* `clocks` is the table that all workers share, and `own_clock` this end's record in it. Fails for
 * lack of memory or descriptors. The caller sets the rest of the host's pointers. */
bool audio_init(struct audio *a, const struct end_spec *spec, struct end_memory *memory,
                struct clock_record *clocks, size_t own_clock);

#endif
