/* Reads what /proc tells about the streams that other programs have open. A container or a
 * sandbox may hide any of it. */
#ifndef VERNIER_CARDS_STREAMS_H
#define VERNIER_CARDS_STREAMS_H

#include <sys/types.h>

#include "cards/card.h"

struct stream_status {
    bool running;
    pid_t owner;      /* the thread that opened it; 0 if it is closed */
    int64_t hw_ptr;   /* frames that the card has moved since the stream started */
    int64_t appl_ptr; /* frames that the program has moved */
    int64_t avail;    /* frames that the program could move now */
    int64_t delay;    /* frames between the program and the converter */
    double moved_s;   /* when hw_ptr last changed, on the clock that the owner chose; or 0 */
};

/* Parses the name of a device file, such as pcmC1D0p. */
bool stream_from_name(const char *name, struct stream_id *stream);

/* Opens a file in /proc for the stream's first substream: "status" or "hw_params". Returns -1 on
 * failure. */
int stream_open(struct stream_id stream, const char *file);

/* Reads an open "status" file. That takes the stream's lock in the kernel, so an audio thread
 * must not do it. */
bool stream_read_status(int fd, struct stream_status *status);

/* Returns the thread that has the stream open, or 0. */
pid_t stream_owner(struct stream_id stream);

/* Returns a number from the stream's hw_params, such as "period_size", or 0 if there is none. */
int64_t stream_parameter(struct stream_id stream, const char *key);

/* Returns how often a USB stream sends a packet. If its formats differ, this is the longest. */
int64_t stream_packet_ns(struct stream_id stream);

/* Finds a stream that the process has open. If it has both directions, this is the capture
 * stream. */
bool stream_find_held(pid_t process, struct stream_id *found);
bool stream_is_held_by(struct stream_id stream, pid_t process);

/* Gives the name of the program that a thread belongs to, or an empty string if that is hidden. */
void program_name(pid_t thread, char *name, size_t size);

#endif
