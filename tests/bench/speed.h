/* Measures the speed and the delay of resamplers. */
#ifndef VERNIER_SPEED_H
#define VERNIER_SPEED_H

#include "support/measure.h"

#define BENCH_BLOCK ((size_t)256) /* the longest */

struct work {
    const struct trial *trial;
    unsigned channels, block_frames;
};

/* Nanoseconds for each output frame, with a new ratio for every block. The subjects take turns in
 * short rounds, so that a change in the machine's mood hits all alike; each gets its median. */
void time_subjects(const struct subject *subjects, size_t count, struct work work, double *ns);

/* From an impulse going in to its peak coming out, buffering included. Takes one channel. */
double measure_delay_s(const struct subject *s, const struct trial *trial);

/* The standard preset, on the kernel of that rank. */
struct subject subject_of_kernel(size_t rank, const struct trial *trial, unsigned channels);

#endif
