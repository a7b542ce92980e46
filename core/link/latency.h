/* Chooses a link's latency.
 *
 * Latency is the delay that the bridge adds, compared with a client that copies its input to its
 * output. It runs from the source's cycle that delivers a frame, to the sink's cycle that takes
 * it, for a frame that is first in its period at both ends. */
#ifndef VERNIER_LINK_LATENCY_H
#define VERNIER_LINK_LATENCY_H

#include <stdatomic.h>

#include "base.h"

#define LATENCY_MAX_FIXED_S 1.0   /* the most that the config may ask for */
#define LATENCY_MAX_GROWTH_S 0.25 /* the most that late audio may add to `auto` */
#define LATENCY_MAX_S (LATENCY_MAX_FIXED_S + LATENCY_MAX_GROWTH_S) /* the ring holds this much */

/* The facts that decide how much latency a link needs. */
struct latency_needs {
    double source_period_s;
    double sink_period_s;
    double filter_s;     /* how far the resampler reads ahead */
    bool one_clock;      /* both ends run on one clock */
    bool behind_clients; /* other clients run before the source in its cycle */
    bool source_on_grid; /* the source wakes on USB frames, and so up to 1 ms late */
};

/* This outlives the sink's process, so that sound comes back at the same latency. */
struct latency_memory {
    _Atomic double auto_s;          /* the latency that `auto` has chosen; 0 before it has */
    _Atomic double source_period_s; /* the source's period when `auto_s` was chosen */
    _Atomic double sink_period_s;   /* the sink's period then */
    _Atomic bool behind_clients;    /* `auto_s` allows for clients before the source */
    _Atomic double last_fixed_s;    /* the last fixed latency that could be met */
    _Atomic double lateness_s;      /* how late the audio was that last made `auto_s` grow */
    _Atomic uint64_t growths;       /* how often it has grown */
    _Atomic uint32_t growth_resets; /* the last value of the setting of that name that was obeyed */
};

/* Keeps track of how late the source's audio arrives. */
struct latency_watch {
    double late_s[4]; /* the worst lateness in the present window, and in the three before */
    double window_s;  /* when the present window began */
    unsigned windows; /* how many of `late_s` are in use */

    double starved_s; /* lateness of the audio that the sink has run out of; 0 if it has not */
    double last_s;    /* the same, for the underrun before; 0 if there was none */
    double last_at_s; /* when that underrun was */
};

/* Returns the least latency that can work, rounded up to 0.1 ms. With less, the sink would need
 * frames before they arrive. */
REALTIME double latency_min_s(double sink_period_s, double filter_s);

/* Returns the latency to use. `fixed_s` is the configured one, or 0 for auto. If a fixed latency
 * cannot be met the result is 0, unless it was met before the periods grew; then auto stands in
 * for it. */
REALTIME double latency_choose(struct latency_memory *memory, const struct latency_needs *needs,
                               double fixed_s);

/* Returns the part of the auto latency that these needs call for, without what late audio added. */
REALTIME double latency_base_s(const struct latency_memory *memory,
                               const struct latency_needs *needs);

/* Takes back all that the auto latency has grown by, and forgets the underruns that led to it. */
REALTIME void latency_reset_growth(struct latency_watch *watch, struct latency_memory *memory);

/* Records that periods have arrived, of which the worst was `late_s` late. */
REALTIME void latency_note_arrival(struct latency_watch *watch, double now_s, double late_s);

/* Tells whether it is safe to start: either all audio has arrived within the margin, or enough
 * has arrived to show how bursty the source is. */
REALTIME bool latency_knows_source(const struct latency_watch *watch, double margin_s);

/* Records how late a period was that arrived while the sink was starved. */
REALTIME void latency_note_lateness(struct latency_watch *watch, double lateness_s);

/* Records that the sink starved because frames were lost. More latency would not have helped. */
REALTIME void latency_note_loss(struct latency_watch *watch);

/* Raises the auto latency if audio keeps arriving late. `caught_up` says that the source is on
 * time again, which proves that the audio behind the last underrun was late and not lost. */
REALTIME void latency_review(struct latency_watch *watch, struct latency_memory *memory,
                             const struct latency_needs *needs, double now_s, bool caught_up);

#endif
