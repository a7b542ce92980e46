/* Measures the level of the audio that passes one end of a link. */
#ifndef VERNIER_WORKER_METER_H
#define VERNIER_WORKER_METER_H

#include "ipc/memory.h"

/* Zeros start it. */
struct meter {
    float peak[2];            /* in this second, and in the last */
    uint32_t frames;          /* of this second so far */
    float clipping;           /* the highest peak of the end's own output in this second */
    uint32_t clipped_seconds; /* a bit for each of the last 32 seconds that had clipping */
    float worst_clipping;     /* the highest peak since there were none */
};

/* Returns the peak of the buffers, and counts their clipped and invalid samples in `report`, unless
 * that is NULL. A buffer may be NULL. */
REALTIME float meter_scan(struct meter_report *report, float *const *buffers, unsigned channels,
                          size_t frames);

/* Takes one cycle's peaks: that of the link's own audio, and that of the channels that it is mixed
 * into. */
REALTIME void meter_update(struct meter *m, struct meter_report *report, float peak,
                           float mixed_peak, const struct cycle *cycle);

/* Call this after a change of gain, since the clipping so far says nothing about what
 * is to come. */
REALTIME void meter_forget_clipping(struct meter *m, struct meter_report *report);

#endif
