/* Corrects timestamps that were worked out from a USB playback stream's delay.
 *
 * The driver estimates the delay as the audio that was queued at the last transfer, less 1 ms
 * for each step that the host's frame number has made since. Such a step may come just after the
 * transfer, and on some hosts it comes every 125 us. So a timestamp is early by an unknown
 * number of whole milliseconds. The timestamps therefore fall on levels 1 ms apart, and the
 * latest level that is reached often is the true one. Each timestamp is moved up to that level. */
#ifndef VERNIER_BACKEND_USB_DELAY_H
#define VERNIER_BACKEND_USB_DELAY_H

#include "base.h"

#define USB_FRAME_NS INT64_C(1000000)

/* Zeros start it afresh. */
struct usb_timestamps {
    int64_t median_ns; /* follows the median of the corrected timestamps, and so marks the level */
    int support; /* a score that rises when a timestamp reaches the level, and falls when not */
    int dissent; /* a score that rises when a timestamp is a level later, and falls when not */
};

/* Returns the corrected timestamp. `step_ns` is the length of the audio since the last
 * timestamp. The delay was read at most `age_ns` after the transfer. */
REALTIME int64_t usb_timestamp_correct(struct usb_timestamps *d, int64_t step_ns,
                                       int64_t timestamp_ns, int64_t age_ns);

#endif
