/* Reads the hardware pointer of the USB card that a JACK server runs on.
 *
 * Such a server wakes only on USB frames, which hides the drift of the card's crystal. Just
 * after a wake-up, the pointer tells how far the card had run past the cycle's boundary by then.
 * A moment later it has moved on. So a helper thread watches for the wake-up, at a priority
 * above the server's clients. Only the end that leads the server's clock runs that thread. */
#ifndef VERNIER_BACKEND_JACK_POINTER_H
#define VERNIER_BACKEND_JACK_POINTER_H

#include <pthread.h>
#include <stdatomic.h>

#include "backend/jack/library.h"
#include "backend/usb_delay.h"
#include "cards/cards.h"

struct pointer {
    jack_client_t *client;
    pid_t server;       /* the server's process; 0 if it is not known */
    double search_at_s; /* when to look for the stream again, while it cannot be read */
    pthread_t thread;
    bool has_thread;
    _Atomic bool on_usb;   /* the server has a USB stream open */
    _Atomic bool readable; /* and /proc shows that stream's pointer */
    _Atomic bool ended;    /* the thread has ended, or is told to */

    /* The latest reading. The high half is the cycle's frame position, and the low half holds the
     * low 32 bits of its timestamp, so that one store publishes both. */
    _Atomic uint64_t reading;
    uint64_t taken; /* the reading that the audio thread last took */

    /* A playback timestamp tells when a cycle's audio leaves the USB queue, and the cycle is due
     * this much earlier. It is the queue's length when it was first seen, or negative before that.
     */
    _Atomic int64_t queued_frames;

    /* The helper thread uses these while it runs. */
    struct stream_id stream;
    uint32_t rate_hz;
    uint32_t period_frames;
    int64_t buffer_frames;
    struct usb_timestamps usb;
    jack_nframes_t timestamp_pos; /* frame position of the last reading */
};

/* Looks for the server's stream, again whenever the server has changed it, and runs the thread
 * while this end `leads`. Call it often. */
void pointer_update(struct pointer *p, bool leads);
void pointer_stop(struct pointer *p);

/* Looks for a new reading of the cycle at `frame_pos`, or of one at most `most_back` frames
 * earlier. If there is one, it corrects `*time_ns`, which must be right to a second, to this
 * cycle's timestamp. */
REALTIME bool pointer_take(struct pointer *p, uint32_t frame_pos, uint32_t most_back,
                           uint32_t rate_hz, int64_t *time_ns);

#endif
