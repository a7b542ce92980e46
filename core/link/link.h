/* A link carries audio between two clocks. The source calls ring_push() with the frames that
 * have arrived, and the sink calls link_pull() for the frames that are due. Each passes the time
 * in its struct cycle. Nothing here reads a clock, so the same code also runs in virtual time.
 *
 * link_pull() belongs to the sink's audio thread. All other calls belong to one control thread. */
#ifndef VERNIER_LINK_LINK_H
#define VERNIER_LINK_LINK_H

#include "link/report.h"
#include "link/ring.h"
#include "vernier.h"

struct link_settings {
    struct vernier_design design;
    double gain;      /* a linear factor */
    double latency_s; /* 0 for auto */
    uint32_t serial;  /* must change when a field above, `in_group` or `total_is_fixed` does; see
                         link_service() */

    /* In a group, the latency is whatever makes up the group's total, and `latency_s` is only a
     * floor. The link does not start until the total is at least what it needs. */
    bool in_group;
    double total_s;      /* the group's total latency */
    bool total_is_fixed; /* it will not rise, so the link plays with any margin that it leaves, and
                            is in LINK_BAD_LATENCY if it leaves none */
    bool counts_source;  /* the source's external latency is part of the total */
    bool counts_sink;    /* the sink's is */

    uint32_t growth_resets; /* each change of this takes back what the auto latency has grown by */
};

struct link;
struct engine;

/* Returns NULL when out of memory. The design must be valid, and its strings must outlive the
 * link. */
struct link *link_new(struct ring *ring, struct link_report *report,
                      const struct link_settings *settings);

/* The audio thread must have stopped. */
void link_free(struct link *link);

/* Call this after the audio thread was stopped on purpose. The next one then starts afresh, and
 * counts no overrun. */
void link_reset_sink(struct link *link);

/* Takes over an engine that was designed ahead for the ring's channels, or NULL. If it turns out
 * to be the next one that is needed, the link need not design one. */
void link_suggest(struct link *link, struct engine *engine);

/* Sets new settings, which link_service() then passes on to the audio thread. */
void link_set(struct link *link, const struct link_settings *settings);

/* Designs the filter that the settings and the rates call for, and hands it to the audio thread.
 * Call it often. It returns the serial of the latest settings that are in effect: either they
 * are audible, or there is no sound and it will start with them. */
uint32_t link_service(struct link *link);

/* Fills cycle->frames frames of each channel in `out`. If the ring has no channels, all runs as
 * usual but no audio is computed, which the tests use. */
REALTIME void link_pull(struct link *link, float *const *out, const struct cycle *cycle);

#endif
