/* Moves an open ALSA stream's audio, on a realtime thread of its own. */
#ifndef VERNIER_BACKEND_ALSA_STREAM_H
#define VERNIER_BACKEND_ALSA_STREAM_H

#include <pthread.h>

#include "backend/alsa/bitstream.h"
#include "backend/alsa/period_buffer.h"
#include "backend/alsa/timestamps.h"
#include "backend/backend.h"

#define STREAM_IDLE_AFTER_S 0.5
#define STREAM_MAX_AUTO_BUFFER_S 0.5
#define STREAM_MAX_DESCRIPTORS 16

struct stream {
    struct backend_host *host;
    struct pcm pcm;
    pthread_t thread;
    _Atomic pid_t thread_id;
    _Atomic bool stopping;
    /* The error that ended the thread. Two have our own meanings: -EPIPE asks for a longer buffer,
     * and -ESTALE for another period or rate. */
    _Atomic int error;
    _Atomic int64_t moved_ns; /* when audio last moved; 0 until it has */
    _Atomic double latency_s; /* see pcm_external_latency_s() */

    _Atomic bool is_bitstream; /* it carries compressed audio, which is muted */

    /* Only the audio thread uses these. */
    struct bitstream bitstream;
    double due_s; /* for a device with no clock: when its next period is, by CLOCK_MONOTONIC */
    struct pollfd
        descriptors[STREAM_MAX_DESCRIPTORS + 1]; /* the device's, and then the loopback's */
    unsigned descriptor_count;                   /* of the device's */
    struct period_buffer period_buffer;
    struct pcm_timestamps timestamps;
    bool discontinuity;     /* frames were lost before the next period */
    bool lacks_player;      /* the player on snd-aloop has stopped */
    int64_t woke_ns;        /* the last wake-up */
    int true_wakes;         /* counts the wake-ups that had a period ready; -1 once one had not */
    double earliest_s;      /* holds back a device that never blocks */
    double started_s;       /* when the stream was last started */
    double start_timeout_s; /* how long it may take to move after that */
    unsigned xruns;
};

/* Takes the PCM over, and starts the thread. When out of memory it closes the PCM and returns
 * NULL. */
struct stream *stream_start(struct backend_host *host, const struct pcm *pcm);
void stream_stop(struct stream *s);

REALTIME static inline double stream_period_s(const struct stream *s)
{
    return (double)s->pcm.period_frames / s->pcm.rate_hz;
}

#endif
