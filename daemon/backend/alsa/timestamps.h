/* Timestamps an ALSA stream's periods by its card, and measures the latency between them and the
 * converter.
 *
 * A period's timestamp is the time at which it became ready: now, less the frames that the
 * device has moved beyond it. That takes out late wake-ups and bursts alike, and needs no
 * timestamps from the driver, which plugins get wrong.
 *
 * USB needs more. Its pointer moves only when a transfer ends, and so does not show how late our
 * wake-up was; the driver's own timestamp of the move does. And its playback pointer moves when
 * audio is queued on the bus, in uneven pieces. So playback on a card goes by snd_pcm_delay(),
 * which includes that queue. So does capture from a plugin that has a queue of its own. */
#ifndef VERNIER_BACKEND_ALSA_TIMESTAMPS_H
#define VERNIER_BACKEND_ALSA_TIMESTAMPS_H

#include "backend/alsa/pcm.h"
#include "backend/usb_delay.h"
#include "link/cycle.h"

/* What the device said after it had woken us. */
struct pcm_reading {
    int64_t ready_frames; /* that can be read or written */
    int64_t at_ns;        /* when that was so; 0 if the time was not taken */
    int64_t age_ns;       /* the most time that had passed since a USB driver's last transfer */
    bool is_fine;         /* the pointer was seen to step by a single frame */
    bool has_delay;
    int64_t delay_frames; /* from snd_pcm_delay() */
};

struct pcm_timestamps {
    uint32_t frame_pos;     /* of the next period */
    int64_t timestamp_ns;   /* of the next period; 0 if it has none */
    uint32_t timestamp_pos; /* of the last period that had a timestamp */
    uint32_t delay_pos;     /* of the last period at which the delay was read */

    /* The driver's delay is the audio that it holds beyond the buffer, as on the USB bus. */
    int64_t driver_delay_frames; /* the value that is reported, which seldom changes */
    double mean_driver_delay_frames;
    unsigned delays; /* how often it was read before it had settled */
    bool settled;
    bool has_queue; /* it is a plugin that holds captured audio beyond its buffer, as BlueALSA's
                       pipe does */

    unsigned coarse_readings; /* in a row, in which the pointer did not step by single frames */
    struct usb_timestamps usb;
};

/* Reads the device's position. Returns the frames that are ready, or an error. Unless it is
 * `for_timestamp`, it makes as few calls to the driver as it can. */
REALTIME snd_pcm_sframes_t pcm_read(const struct pcm *pcm, const struct pcm_timestamps *d,
                                    bool for_timestamp, struct pcm_reading *r);

/* Works out the next period's timestamp, from a reading in which at least one period is ready. */
REALTIME void pcm_timestamps_take(struct pcm_timestamps *d, const struct pcm *pcm,
                                  const struct pcm_reading *r);

/* Describes the next period, and moves on to the one after it. */
REALTIME struct cycle pcm_timestamps_next(struct pcm_timestamps *d, const struct pcm *pcm);

/* Returns the time between a cycle's timestamp and the moment that its first frame is at the
 * converter. */
REALTIME double pcm_external_latency_s(const struct pcm_timestamps *d, const struct pcm *pcm);

#endif
