/* A recording is what a bridge's link was told, as text:
 *
 *     vernier-recording 1
 *     # any remark, such as the bridge's status
 *     set latency_ns=0 quality=0 ...
 *     from 1042000000000 timestamp_ns=-83211 clock=7 tick=0 rate_hz=48000 frames=256 broken=1 ...
 *     from 5333412 timestamp_ns=-80107 broken=0
 *     to ...
 *     end 1f2e3d4c
 *
 * Each line for an end is one cycle, and gives the time since that end last woke. A field stands
 * only where it has changed; but `frame_pos` goes on by the frames, and `timestamp_ns`, which
 * counts from the wake-up, only where there is one. `set` starts all of that from zeros. The end
 * line has the FNV-1a hash of the lines before it, without their line ends. */
#ifndef VERNIER_RECORDING_FORMAT_H
#define VERNIER_RECORDING_FORMAT_H

#include <stdio.h>

#include "config/config.h"
#include "link/link.h"

#define RECORDING_HEADER "vernier-recording"
#define RECORDING_VERSION 1

/* Returns the hash with these lines added. It begins as TEXT_FIRST_HASH. */
uint32_t recording_hash(uint32_t hash, const char *lines);

void recording_print_settings(FILE *out, const struct link_settings *settings);

/* `last` is that end's cycle before, or zeros after the settings; it becomes this one. */
void recording_print_cycle(FILE *out, enum side side, const struct cycle *cycle,
                           struct cycle *last);

/* One line of those. */
struct recorded {
    enum side side; /* SIDES for settings */
    struct cycle cycle;
    struct link_settings settings;
};

/* Returns `*count` of them, which the caller frees; or NULL, with the line at fault. */
struct recorded *recording_read(FILE *in, size_t *count, struct message *error);

#endif
