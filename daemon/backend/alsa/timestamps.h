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
#ifndef VERNIER_BACKEND_ALSA_TIMESTAMPS_H
#define VERNIER_BACKEND_ALSA_TIMESTAMPS_H

#include "backend/alsa/pcm.h"
#include "backend/usb_delay.h"
#include "link/cycle.h"

/* What a device said when it had woken us. */
struct pcm_reading {
    int64_t ready_frames;
    int64_t at_ns;  /* when that was so; 0 if the time was not taken */
    int64_t age_ns; /* of what a USB driver knew then, at most */
    bool is_fine;   /* the pointer was seen to step by one frame */
    bool has_delay;
    int64_t delay_frames;
};

struct pcm_timestamps {
    uint32_t frame_pos;                /* of the next period */
    uint32_t timestamp_pos, delay_pos; /* of the last that had a date; and a delay */
    int64_t timestamp_ns;              /* of the next period; 0 if it has none */
    int64_t driver_delay_frames;       /* that the driver holds beyond the buffer */
    double mean_driver_delay_frames;
    unsigned delays; /* that were read, until it has settled */
    unsigned coarse_readings;
    bool settled;
    struct usb_timestamps usb;
};

/* Returns the frames that are ready, or an error. Unless `for_timestamp`, it disturbs the driver as
 * little as it can. */
REALTIME snd_pcm_sframes_t pcm_read(const struct pcm *pcm, const struct pcm_timestamps *d,
                                    bool for_timestamp, struct pcm_reading *r);

/* Takes a reading with at least one period ready. */
REALTIME void pcm_timestamps_take(struct pcm_timestamps *d, const struct pcm *pcm,
                                  const struct pcm_reading *r);

/* Describes the next of the periods that were ready then. */
REALTIME struct cycle pcm_timestamps_next(struct pcm_timestamps *d, const struct pcm *pcm);

/* Between the time of a cycle and the converter, for its first frame. */
REALTIME double pcm_external_latency_s(const struct pcm_timestamps *d, const struct pcm *pcm);

#endif
