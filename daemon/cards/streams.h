/* What /proc tells of the streams that other programs hold. Any of it may be hidden. */
#ifndef VERNIER_CARDS_STREAMS_H
#define VERNIER_CARDS_STREAMS_H

#include <sys/types.h>

#include "base.h"

/* One direction of a device. */
struct stream_id {
    int card, device;
    bool captures;
};

/* Positions are in frames since the stream was started. */
struct stream_status {
    bool running;
    pid_t owner; /* the thread that opened it; 0 if it is closed */
    int64_t hw_ptr, appl_ptr, avail, delay;
    double moved_s; /* when hw_ptr last changed, by the clock that the owner chose; or 0 */
};

/* From the name of a device file, such as pcmC1D0p. */
bool stream_from_name(const char *name, struct stream_id *stream);

/* Of the device's first substream. `file` is "status" or "hw_params". Gives -1 on failure. */
int stream_open(struct stream_id stream, const char *file);

/* Takes the stream's lock in the kernel, so it is not for an audio thread. */
bool stream_read_status(int fd, struct stream_status *status);

/* The thread that holds it, or 0. */
pid_t stream_owner(struct stream_id stream);

/* A number in its hw_params, such as "period_size"; 0 if it has none. */
int64_t stream_parameter(struct stream_id stream, const char *key);

/* Finds a stream that this process holds: the one that captures, if it has both. */
bool stream_find_held(pid_t process, struct stream_id *found);
bool stream_is_held_by(struct stream_id stream, pid_t process);

/* The name of the program that a thread belongs to; empty if that is hidden. */
void program_name(pid_t thread, char *name, size_t size);

#endif
