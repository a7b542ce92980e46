/* Mends dates that were worked out from a USB playback stream's delay.
 *
 * The driver takes a millisecond off the delay for each step of the host's frame number since the
 * last transfer. When those steps come is the host's secret: at once after the transfer, or on some
 * hosts every 125 us. So a date is early by some whole milliseconds, and is put back by as many as
 * bring it beside those before it. The latest level that dates often reach is the true one. */
#ifndef VERNIER_BACKEND_USB_DELAY_H
#define VERNIER_BACKEND_USB_DELAY_H

#include "base.h"

#define USB_FRAME_NS INT64_C(1000000)

/* Zeros start it afresh. */
struct usb_timestamps {
    int64_t median_ns;    /* follows the median of the mended dates */
    int support, dissent; /* of dates that reach this level; of those that are a level later */
};

/* `step_ns` is the audio since the last date. The delay was read at most `age_ns` after the
 * transfer. */
REALTIME int64_t usb_timestamp_correct(struct usb_timestamps *d, int64_t step_ns,
                                       int64_t timestamp_ns, int64_t age_ns);

#endif
