/* Screens dates that were worked out from a USB playback stream's delay.
 *
 * The driver takes a whole millisecond off the delay with each new frame number, and at high speed
 * that may come a microframe after the transfer. A date read any later may be early by that much.
 */
#ifndef VERNIER_USB_DELAY_H
#define VERNIER_USB_DELAY_H

#include <stdlib.h>

#include "base.h"

#define USB_FRAME_NS INT64_C(1000000)
#define USB_MICROFRAME_NS (USB_FRAME_NS / 8)

/* `usual_ns` follows the median of the dates; 0 starts it afresh. `step_ns` is the audio since the
 * last date, and `late_ns` how long after the transfer this one was read. */
REALTIME static inline bool usb_date_is_early(int64_t *usual_ns, int64_t step_ns, int64_t date_ns,
                                              int64_t late_ns)
{
    int64_t off_ns = date_ns - *usual_ns - step_ns, slew_ns = step_ns / 250; /* twice any drift */
    bool lost = llabs(off_ns) > 2 * USB_FRAME_NS;
    *usual_ns += step_ns + (lost || llabs(off_ns) < slew_ns ? off_ns
                            : off_ns < 0                    ? -slew_ns
                                                            : slew_ns);
    return !lost && late_ns > USB_MICROFRAME_NS && off_ns < -USB_FRAME_NS / 2;
}

#endif
