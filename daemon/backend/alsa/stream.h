/* Moves an open ALSA stream's audio, on a thread of its own. */
#ifndef VERNIER_BACKEND_ALSA_STREAM_H
#define VERNIER_BACKEND_ALSA_STREAM_H

#include <pthread.h>

#include "backend/alsa/period_buffer.h"
#include "backend/alsa/timestamps.h"
#include "backend/backend.h"

#define STREAM_IDLE_AFTER_S 0.5
#define STREAM_MAX_AUTO_BUFFER_S 0.5
#define STREAM_MAX_DESCRIPTORS 16

struct stream {
    struct endpoint_host *host;
    struct pcm pcm;
    pthread_t thread;
    _Atomic pid_t thread_id;
    _Atomic bool stopping;
    _Atomic int error; /* that ended it; -EPIPE wants a longer buffer, -ESTALE another period */
    _Atomic int64_t moved_ns; /* 0 until audio has moved */

    /* The audio thread's. */
    struct pollfd descriptors[STREAM_MAX_DESCRIPTORS + 1]; /* the last tells of a player */
    unsigned descriptor_count;
    struct period_buffer period_buffer;
    struct pcm_timestamps timestamps;
    bool discontinuity, lacks_player;
    int64_t woke_ns;
    int true_wakes; /* that had a period ready; -1 once one had not */
    double earliest_s;
    double started_s, start_timeout_s;
    unsigned xruns;
};

/* Takes the PCM, and closes it on failure. NULL when out of memory. */
struct stream *stream_start(struct endpoint_host *host, const struct pcm *pcm);
void stream_stop(struct stream *s);

REALTIME static inline double stream_period_s(const struct stream *s)
{
    return (double)s->pcm.period_frames / s->pcm.rate_hz;
}

#endif
