/* Reads the pointer of the USB card that drives PipeWire's graph.
 *
 * PipeWire knows only how much lies in the card's buffer, which the driver moves in pieces of up to
 * several milliseconds. But the kernel stamps the move that ends each of the card's periods, and
 * /proc tells that, and how much is on the bus. A thread of its own looks out for such a move. */
#ifndef VERNIER_BACKEND_PIPEWIRE_POINTER_H
#define VERNIER_BACKEND_PIPEWIRE_POINTER_H

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>

#include "backend/usb_delay.h"
#include "cards/cards.h"

/* A cycle that is to be dated. */
struct pointer_question {
    uint32_t frame_pos, frames, rate_hz;
    int64_t filled_frames; /* that the card's buffer held when it began */
    int64_t timestamp_ns;  /* the answer: when its first frame is at the converter; 0 for none */
};

struct driver_pointer {
    pthread_t thread;
    sem_t asked;
    bool has_semaphore, has_thread;
    _Atomic bool is_ending;
    _Atomic uint32_t frame_pos; /* of the latest cycle */

    /* The thread owns `question` while it is asked, and else the audio thread does. */
    _Atomic enum { POINTER_IDLE, POINTER_ASKED, POINTER_ANSWERED } turn;
    struct pointer_question question;

    /* The thread's. */
    struct stream_id stream;
    int fd;
    int64_t rate_hz, period_frames, buffer_frames, hw_ptr;
    int64_t edge_ns; /* when a period ended; 0 if that is not known */
    struct usb_timestamps usb;
    uint32_t timestamp_pos;
};

/* Takes zeros, or a stopped one. Returns false if /proc does not show the stream. */
bool driver_pointer_start(struct driver_pointer *p, struct stream_id stream);
void driver_pointer_stop(struct driver_pointer *p);

/* Returns whether an answer has come, and puts that in `answer`. If `asks`, the present cycle is
 * the next question. */
REALTIME bool driver_pointer_exchange(struct driver_pointer *p, struct pointer_question *answer,
                                      const struct pointer_question *present, bool asks);

#endif
