/* Dates an ALSA stream's periods by its card, and measures what lies between them and the
 * converter.
 *
 * A period is dated by when it became ready: now, less whatever the device has moved beyond it.
 * That takes out late wake-ups and bursts alike, and needs no timestamps from the driver, which
 * plugins get wrong. A USB card's playback pointer moves when audio is queued on the bus, in uneven
 * pieces; so playback on a real card is dated by the driver's delay, which is free of that. */
#ifndef VERNIER_ALSA_DATING_H
#define VERNIER_ALSA_DATING_H

#include "alsa/grant.h"
#include "link/ring.h"

struct pcm_dating {
    int64_t woke_ns;
    int64_t ready_ns;      /* of the next period */
    int64_t hidden_frames; /* that the driver holds beyond the buffer */
    double mean_hidden_frames;
    double since_s; /* of the first reading */
    bool settled;
};

/* Takes a reading, just after the device was found to have `ready` frames. */
REALTIME void pcm_dating_read(struct pcm_dating *d, const struct pcm *pcm, snd_pcm_sframes_t ready);

/* Describes the next of the periods that were ready then. */
REALTIME struct cycle pcm_dating_next(struct pcm_dating *d, const struct pcm *pcm);

/* Between the time of a cycle and the converter, for its first frame. */
REALTIME double pcm_dating_latency_s(const struct pcm_dating *d, const struct pcm *pcm);

#endif
