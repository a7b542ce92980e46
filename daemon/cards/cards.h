/* The kernel's sound cards and their streams, as /proc/asound and /sys show them. Nothing is opened
 * that another program could want, and nothing here needs alsa-lib. */
#ifndef VERNIER_CARDS_H
#define VERNIER_CARDS_H

#include <sys/types.h>

#include "base.h"

#define MAX_CARDS 64
#define CARD_ID_BYTES 16

struct sound_card {
    int number;
    char id[CARD_ID_BYTES], name[48];    /* as in hw:CARD=ID; and as its maker gives it */
    int capture_device, playback_device; /* the first of each; -1 if it has none */
    bool is_usb;
    char port[32], serial[128]; /* on USB; the serial number may be empty */
};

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

/* Takes room for MAX_CARDS, and returns how many there are. */
size_t cards_list(struct sound_card *cards);

/* Empty if there is no such card. */
void card_read_id(int number, char id[CARD_ID_BYTES]);

bool card_is_present(int number);
bool card_is_in_use(int number); /* any stream of it */
bool card_is_usb(int number);

/* Of the device's first substream. `file` is "status" or "hw_params". Gives -1 on failure. */
int stream_open(struct stream_id stream, const char *file);

/* Takes the stream's lock in the kernel, so it is not for an audio thread. */
bool stream_read_status(int fd, struct stream_status *status);

/* The thread that holds it, or 0. */
pid_t stream_owner(struct stream_id stream);

/* A number in its hw_params, such as "period_size"; 0 if it has none. */
int64_t stream_parameter(struct stream_id stream, const char *key);

/* Finds a stream that this thread holds. */
bool stream_find_owned(pid_t owner, bool captures, struct stream_id *found);

/* The name of the program that a thread belongs to; empty if that is hidden. */
void program_name(pid_t thread, char *name, size_t size);

#endif
