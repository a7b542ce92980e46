/* Reads the pointer of the USB card that a JACK server runs on.
 *
 * Such a server wakes on the bus's grid, which hides the card's crystal. Just after a wake-up, the
 * pointer tells how far the card had run past the cycle's edge by then. A moment later it has moved
 * on, so a thread of its own looks out for the wake-up, ahead of the server's clients.
 * Only the end that leads the server's clock has that thread. */
#ifndef VERNIER_BACKEND_JACK_POINTER_H
#define VERNIER_BACKEND_JACK_POINTER_H

#include <pthread.h>
#include <stdatomic.h>

#include "backend/jack/library.h"
#include "backend/usb_delay.h"
#include "cards/cards.h"

struct pointer {
    jack_client_t *client;
    pid_t server;
    double search_at_s;
    pthread_t thread;
    bool has_thread;
    _Atomic bool on_usb, readable; /* the server holds a USB stream; and /proc shows its pointer */
    _Atomic bool ended;            /* the thread has, or is to */

    /* The cycle's tick, then the low half of the time of its edge. */
    _Atomic uint64_t reading;

    /* The thread's. */
    struct stream_id stream;
    uint32_t rate_hz, period_frames;
    int64_t buffer_frames;
    int64_t queued_frames; /* playback: what the bus held at first; negative if not known yet */
    struct usb_timestamps usb;
    jack_nframes_t timestamp_pos;

    uint64_t taken; /* the audio thread's */
};

/* Looks for the stream, and again whenever the server has changed it. Call it often. */
void pointer_update(struct pointer *p, bool leads);
void pointer_stop(struct pointer *p);

/* If there is a new reading of the cycle `frame_pos`, or of one at most `most_back` frames before
 * it: corrects `time_ns`, which must be about right, to when the card reached that cycle's edge. */
REALTIME bool pointer_take(struct pointer *p, uint32_t frame_pos, uint32_t most_back,
                           uint32_t rate_hz, int64_t *time_ns);

#endif
