#include "backend/usb_delay.h"

#include <math.h>

#define QUICKEST_STEP_NS 125000

/* The level moves up if one timestamp in TO_TAKE reaches a later one, and down if not even one
 * in TO_KEEP reaches the present one. */
#define TO_TAKE 8
#define TO_KEEP 256
#define MAX_DISSENT (4 * TO_TAKE)
#define MAX_SUPPORT (16 * TO_KEEP)

/* Updates the scores with a timestamp that is early by this many USB frames. Returns by how many
 * the level moves: 1, 0 or -1. */
REALTIME static int vote(struct usb_timestamps *d, int64_t early_frames)
{
    d->support += early_frames > 0 ? -1 : d->support < MAX_SUPPORT ? TO_KEEP : 0;
    d->dissent += early_frames < 0 ? TO_TAKE : -(d->dissent > 0);
    return d->dissent > MAX_DISSENT ? 1 : d->support < 0 ? -1 : 0;
}

REALTIME int64_t usb_timestamp_correct(struct usb_timestamps *d, int64_t step_ns,
                                       int64_t timestamp_ns, int64_t age_ns)
{
    int64_t off_ns = timestamp_ns - d->median_ns - step_ns;
    int64_t early_frames = llround((double)-off_ns / USB_FRAME_NS);
    double slew_ns = 2e-6 * MAX_DRIFT_PPM * (double)step_ns;
    if (!d->median_ns || early_frames > 1 + age_ns / QUICKEST_STEP_NS) {
        *d = (struct usb_timestamps){timestamp_ns, TO_TAKE, 0};
        return timestamp_ns;
    }
    d->median_ns +=
        step_ns + (int64_t)clamp((double)(off_ns + early_frames * USB_FRAME_NS), -slew_ns, slew_ns);
    int moved = vote(d, early_frames);
    if (moved)
        *d = (struct usb_timestamps){d->median_ns + moved * USB_FRAME_NS, MAX_DISSENT, 0};
    early_frames += moved;
    return timestamp_ns + (early_frames > 0 ? early_frames * USB_FRAME_NS : 0);
}
