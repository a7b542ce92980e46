/* Reads the hardware pointer of the USB card that drives PipeWire's graph.
 *
 * PipeWire knows only the fill of the card's buffer, which the USB driver moves in pieces of up
 * to several milliseconds. But the kernel stamps the move that ends each of the card's periods,
 * and /proc shows that stamp, and how much audio is on the bus. A helper thread waits for such a
 * move. The audio thread asks it about one cycle at a time, and picks the answer up in a later
 * cycle. */
#ifndef VERNIER_BACKEND_PIPEWIRE_POINTER_H
#define VERNIER_BACKEND_PIPEWIRE_POINTER_H

#include <pthread.h>
#include <semaphore.h>
#include <stdatomic.h>

#include "backend/usb_delay.h"
#include "cards/cards.h"

/* A cycle that needs a timestamp. */
struct pointer_question {
    uint32_t frame_pos;
    uint32_t frames;
    uint32_t rate_hz;
    int64_t filled_frames; /* in the card's buffer when the cycle began */
    int64_t timestamp_ns;  /* the answer: when its first frame is at the converter; 0 for none */
};

struct driver_pointer {
    pthread_t thread;
    _Atomic pid_t thread_id;
    sem_t asked; /* posted with each question */
    bool has_semaphore;
    bool has_thread;
    _Atomic bool is_ending;     /* the thread is told to end */
    _Atomic uint32_t frame_pos; /* of the audio thread's latest cycle */

    /* The helper thread owns `question` in POINTER_ASKED, and the audio thread does otherwise. */
    _Atomic enum { POINTER_IDLE, POINTER_ASKED, POINTER_ANSWERED } turn;
    struct pointer_question question;

    /* The helper thread uses these while it runs. */
    struct stream_id stream;
    int fd;          /* the stream's status file */
    int64_t rate_hz; /* the card's own, which may differ from the graph's */
    int64_t period_frames;
    int64_t buffer_frames;
    int64_t overshoot_ns; /* how far the move that ends a period can run past its end */
    int64_t hw_ptr;       /* as last read */
    int64_t edge_ns;      /* when one of the card's periods ended; 0 if that is not known */
    struct usb_timestamps usb;
    uint32_t timestamp_pos; /* frame position of the last answer */
};

/* Starts the thread of a zeroed or stopped reader. Returns false if /proc does not show the
 * stream. */
bool driver_pointer_start(struct driver_pointer *p, struct stream_id stream);
void driver_pointer_stop(struct driver_pointer *p);

/* Returns whether an answer has come, and puts it into `answer`. With `asks`, the present cycle
 * becomes the next question. */
REALTIME bool driver_pointer_exchange(struct driver_pointer *p, struct pointer_question *answer,
                                      const struct pointer_question *present, bool asks);

#endif
