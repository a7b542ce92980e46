/* A virtual sound card with its own crystal. Its state is a file that the ALSA plugin (driftcard.c)
 * and the test both map, so a test can unplug it, or listen to it, while it runs.
 *
 * All cards share one timeline: seconds since `epoch_s` on CLOCK_MONOTONIC. Capture samples an
 * "analogue" signal on it: a tone on one channel, and a slow sine, for reading the delay, on the
 * next. Playback keeps those two channels on a tape, each frame under the number it was played at.
 */
#ifndef VERNIER_CARD_H
#define VERNIER_CARD_H

#include <fcntl.h>
#include <stdatomic.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>

#include "support/tone.h"

#define CARD_TONE_HZ 997.0
#define CARD_SLOW_HZ 1.0
#define CARD_TAPE_FRAMES ((int64_t)1 << 21)

struct tape_frame {
    float tone, slow;
    _Atomic int64_t number;
};

struct card {
    /* Read when the card is opened. */
    double epoch_s, ppm;
    unsigned rate_hz, channels;
    unsigned wired_channel; /* the first of the two that are in use, from 0 */
    unsigned burst_frames;  /* its position moves in steps of this many */
    bool captures, plays, planar, mapped_only;
    unsigned buffer_frames; /* the only size that it grants; 0 for any */
    double slow_start_s;    /* for which nothing moves after each start */
    double work_share; /* of each frame's time that it spends on it, when its position is read */
    char format[16];   /* as ALSA names it */

    /* For a card on the USB bus. */
    unsigned packets_hz;    /* 1000 at full speed, 8000 at high speed */
    bool implicit_feedback; /* playback follows capture, for want of a feedback endpoint */
    bool doubles_rate;      /* it also has twice the rate, in stereo only */

    _Atomic bool unplugged, suspended, busy;
    _Atomic unsigned openings, closings;
    _Atomic bool idle; /* it stays open, but nothing moves */

    struct tape_frame tape[CARD_TAPE_FRAMES];
};

/* Makes zeros into a stereo card at 48 kHz. */
void card_init(struct card *card, double epoch_s, double ppm);

static inline double card_now_s(const struct card *card)
{
    struct timespec t;
    clock_gettime(CLOCK_MONOTONIC, &t);
    return ((double)t.tv_sec - card->epoch_s) + 1e-9 * (double)t.tv_nsec;
}

static inline double card_true_hz(const struct card *card)
{
    return card->rate_hz * (1 + 1e-6 * card->ppm);
}

/* What a card played over a stretch of time. */
struct hearing {
    double level;    /* of the tone */
    double sinad_db; /* in its worst second */
    double delay_s;  /* needs a stretch of half a second or more */
    double spread_s, peak, silent_s;
    unsigned clicks;
};

/* The stretch must be within the last 20 s. Frames that were never played count as silence. */
struct hearing card_listen(const struct card *card, double from_s, double to_s);

/* The time up to which the tape is complete. */
double card_tape_s(const struct card *card);

/* Whether the last half second was whole tone, all of it played after `since_s`. */
bool card_sounds(const struct card *card, double since_s, struct hearing *heard);

/* Maps the state of a card that a test has made; NULL if it cannot. */
static inline struct card *card_map(const char *path)
{
    int fd = open(path, O_RDWR | O_CLOEXEC);
    if (fd < 0)
        return NULL;
    void *card = mmap(NULL, sizeof(struct card), PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0);
    close(fd);
    return card == MAP_FAILED ? NULL : card;
}

#endif
