/* Measures the audio that passes an end. */
#ifndef VERNIER_WORKER_METER_H
#define VERNIER_WORKER_METER_H

#include "link/ring.h"

struct meter_report {
    _Atomic float peak;       /* of the last one to two seconds; 1 is full scale */
    _Atomic uint64_t clipped; /* samples beyond full scale */
    _Atomic uint64_t invalid; /* samples that the resampler takes as silence: NaN and the like */
    _Atomic double sound_s;   /* when the last block that was not silent passed */
    _Atomic float lasting_excess; /* the peak of clipping that keeps coming; else 0 */
};

struct meter {
    float peak[2]; /* in this second and the last */
    uint32_t frames;
    uint32_t clipped_seconds; /* a bit for each of the last that had clipping */
    float excess;             /* the highest peak since there were none */
};

/* What has clipped so far says nothing of what is to come. */
REALTIME void meter_forget_clipping(struct meter *m, struct meter_report *report);

REALTIME void meter_add(struct meter *m, struct meter_report *report, float *const *buffers,
                        unsigned channels, const struct cycle *cycle);

#endif
