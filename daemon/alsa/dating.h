/* Dates an ALSA stream's periods by its card, and measures what lies between them and the
 * converter.
 *
 * A period is dated by when it became ready: now, less whatever the device has moved beyond it.
 * That takes out late wake-ups and bursts alike, and needs no timestamps from the driver, which
 * plugins get wrong.
 *
 * A USB card's pointer moves only when a transfer ends, so it does not show how late the wake-up
 * was; the driver's timestamp does. Its playback pointer moves when audio is queued on the bus, in
 * uneven pieces; so playback on a real card is dated by the driver's delay, which is free of that.
 */
#ifndef VERNIER_ALSA_DATING_H
#define VERNIER_ALSA_DATING_H

#include "alsa/grant.h"
#include "link/ring.h"

/* What a device said when it had woken us. */
struct pcm_reading {
    int64_t woke_ns, ready_frames;
    int64_t asked_ns, delay_frames; /* the time is 0 if it gave no delay */
    int64_t moved_ns;               /* when a USB card's pointer came to there; 0 if unknown */
};

struct pcm_dating {
    int64_t woke_ns;
    int64_t ready_ns;      /* of the next period */
    int64_t hidden_frames; /* that the driver holds beyond the buffer */
    double mean_hidden_frames;
    double since_s; /* of the first reading */
    bool settled;
    int64_t usual_ns, frames_since; /* for usb_date_is_early() */
    bool early;                     /* the latest reading is not to be believed */
};

/* Returns the frames that are ready, or an error. */
REALTIME snd_pcm_sframes_t pcm_read(const struct pcm *pcm, struct pcm_reading *r);

/* Takes a reading with at least one period ready. */
REALTIME void pcm_dating_take(struct pcm_dating *d, const struct pcm *pcm,
                              const struct pcm_reading *r);

/* Describes the next of the periods that were ready then. */
REALTIME struct cycle pcm_dating_next(struct pcm_dating *d, const struct pcm *pcm);

/* Between the time of a cycle and the converter, for its first frame. */
REALTIME double pcm_dating_latency_s(const struct pcm_dating *d, const struct pcm *pcm);

#endif
