/* The link carries audio between two clocks. The source calls ring_push(): "these frames arrived
 * at time t". The sink calls link_pull(): "give me frames for time t". Nothing here reads a clock,
 * so the same code runs in virtual time.
 *
 * link_pull() belongs to the sink's audio thread, and the other calls to one other thread. */
#ifndef VERNIER_LINK_LINK_H
#define VERNIER_LINK_LINK_H

#include "link/report.h"
#include "link/ring.h"
#include "vernier.h"

struct link_settings {
    struct vernier_design design;
    double gain;      /* a factor */
    double latency_s; /* 0 for auto */
    uint32_t serial;  /* comes back from link_service() once these settings are heard */

    /* In a group, the latency is whatever makes up the group's total. The link is silent until
     * that is at least what it needs, of which `latency_s` is then only the floor. The last three
     * need no new serial. */
    bool in_group;
    double total_s;
    bool counts_source, counts_sink; /* whose outer latency is part of the total */
};

struct link;
struct engine;

/* The design must be valid, and its strings must outlive the link. NULL when out of memory. */
struct link *link_new(struct ring *ring, struct link_report *report,
                      const struct link_settings *settings);

/* The audio thread must have stopped. */
void link_free(struct link *link);

/* The audio thread has stopped on purpose. The next one starts as the first did. */
void link_reset_sink(struct link *link);

/* Takes an engine for the ring's channels, or NULL. If it is the next that is wanted, none has to
 * be designed. */
void link_suggest(struct link *link, struct engine *engine);

/* Takes effect through link_service(). */
void link_set(struct link *link, const struct link_settings *settings);

/* Designs the filter that the settings and rates call for, and hands it to the audio thread. Call
 * it often. Returns the serial of the last settings that are heard, or will be once sound starts.
 */
uint32_t link_service(struct link *link);

/* Fills cycle->frames of each channel. A ring of no channels makes it a dry run. */
REALTIME void link_pull(struct link *link, float *const *out, const struct cycle *cycle);

#endif
