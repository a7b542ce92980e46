/* A recording is the text form of all that a bridge's link was told:
 *
 *     vernier-recording 1
 *     # any remark, such as the bridge's status
 *     set latency_ns=0 quality=0 ...
 *     from 1042000000000 date_ns=-83211 clock=7 tick=0 rate_hz=48000 frames=256 broken=1 ...
 *     from 5333412 date_ns=-80107 broken=0
 *     to ...
 *     end 1f2e3d4c
 *
 * A `from` or `to` line is one cycle of that end, and begins with the nanoseconds since the end
 * last woke. A field is written only when it has changed. The frame position, `tick`, is written
 * only when it has not simply moved on by the last cycle's frames. The timestamp, `date_ns`,
 * counts from the wake-up, and is written in every cycle that has one. A `set` line starts all
 * fields from zero again. The `end` line has the FNV-1a hash of the lines before it, without
 * their line ends. */
#ifndef VERNIER_RECORDING_FORMAT_H
#define VERNIER_RECORDING_FORMAT_H

#include <stdio.h>

#include "config/config.h"
#include "link/link.h"

#define RECORDING_HEADER "vernier-recording"
#define RECORDING_VERSION 1

/* Returns the hash with these lines added. The first hash is TEXT_FIRST_HASH. */
uint32_t recording_hash(uint32_t hash, const char *lines);

void recording_print_settings(FILE *out, const struct link_settings *settings);

/* Prints one cycle. `last` holds the end's cycle before this one, or zeros after a `set` line,
 * and is updated. */
void recording_print_cycle(FILE *out, enum side side, const struct cycle *cycle,
                           struct cycle *last);

/* One line of a recording: a cycle, or the settings. */
struct recorded {
    enum side side; /* SIDES for settings */
    struct cycle cycle;
    struct link_settings settings;
};

/* Returns an array of `*count` lines, which the caller frees. If the file is bad it returns
 * NULL, and `error` names the line. If the file was only cut short it returns what there is, and
 * `error` says so. Otherwise `error` is emptied. */
struct recorded *recording_read(FILE *in, size_t *count, struct message *error);

#endif
