#include "backend/alsa/stream.h"

#include <math.h>

#include "backend/alsa/loopback.h"
#include "backend/alsa/negotiate.h"
#include "backend/realtime.h"
#include "common/now.h"

#define PRIORITY 69 /* below jackd's usual one, whose wake-ups are its timestamps */
#define POLL_MS 200

/* After so many wake-ups that each had a period ready, the device is trusted
 * without being asked. */
#define TRUSTED_WAKES 200

/* A stream that has stopped is reopened after this long, since it may come back at another rate. */
#define REOPEN_IDLE_S 2.0

/* One that has never moved is restarted after this long, and twice as long each time. A device that
 * waits for its clock would begin its wait anew at each restart. */
#define FIRST_START_TIMEOUT_S 15.0
#define MAX_START_TIMEOUT_S 240.0

/* A device that never blocks is served at most this much faster than real time, to leave the CPU
 * free. */
#define MAX_SPEED 4

REALTIME static snd_pcm_sframes_t read_or_write(const struct stream *s, snd_pcm_uframes_t frames)
{
    const struct pcm *p = &s->pcm;
    if (p->captures && p->interleaved)
        return (p->mapped ? snd_pcm_mmap_readi : snd_pcm_readi)(p->handle, s->period_buffer.raw,
                                                                frames);
    if (p->captures)
        return (p->mapped ? snd_pcm_mmap_readn
                          : snd_pcm_readn)(p->handle, s->period_buffer.raw_channels, frames);
    if (p->interleaved)
        return (p->mapped ? snd_pcm_mmap_writei : snd_pcm_writei)(p->handle, s->period_buffer.raw,
                                                                  frames);
    return (p->mapped ? snd_pcm_mmap_writen
                      : snd_pcm_writen)(p->handle, s->period_buffer.raw_channels, frames);
}

/* Reads or writes a whole period. Returns 0 or an error; a short transfer counts as an xrun. */
REALTIME static int transfer(const struct stream *s, snd_pcm_uframes_t frames)
{
    snd_pcm_sframes_t moved = read_or_write(s, frames);
    if (moved == (snd_pcm_sframes_t)frames)
        return 0;
    return moved < 0 && moved != -EAGAIN ? (int)moved : -EPIPE;
}

/* Makes the stream ready to start afresh, with a playback buffer full of silence. It does not use
 * snd_pcm_recover(), which can sleep for ever on a suspended card. */
static int prepare(struct stream *s)
{
    snd_pcm_drop(s->pcm.handle);
    int error = snd_pcm_prepare(s->pcm.handle);
    memset(s->period_buffer.raw, 0, s->period_buffer.raw_bytes);
    size_t left = s->pcm.captures ? 0 : s->pcm.fill_frames;
    for (size_t frames; left && !error; left -= frames) {
        frames = min_size(left, s->pcm.period_frames);
        error = transfer(s, frames);
    }
    s->discontinuity = true;
    s->timestamps.usb = (struct usb_timestamps){0};
    return error;
}

/* Starts the stream, unless preparing it gave an error. */
static int start(struct stream *s, int error)
{
    if (!error && s->pcm.is_loopback && s->pcm.jiffy_s > 0)
        loopback_await_start(s->pcm.handle, s->pcm.rate_hz, s->pcm.jiffy_s);
    s->started_s = now_s();
    error = error ? error : snd_pcm_start(s->pcm.handle);
    /* the USB driver reports a lack of bandwidth as -EPIPE */
    return error == -EPIPE ? -ENOSPC : error;
}

static int restart(struct stream *s)
{
    return start(s, prepare(s));
}

REALTIME static int move_period(struct stream *s, int64_t woke_ns)
{
    struct cycle cycle = pcm_timestamps_next(&s->timestamps, &s->pcm);
    cycle.woke_ns = woke_ns;
    cycle.discontinuity = cycle.clock_jumped = s->discontinuity;
    s->discontinuity = false;
    struct period_buffer *b = &s->period_buffer;
    if (!s->pcm.captures) {
        s->host->process(s->host, b->buffers, b->channels, &cycle);
        period_buffer_convert(b, &s->pcm, s->host);
        return transfer(s, cycle.frames);
    }
    int error = transfer(s, cycle.frames);
    if (!error) {
        period_buffer_convert(b, &s->pcm, s->host);
        if (b->channels >= 2 && s->host->channel_is_used[1])
            s->is_bitstream = bitstream_mute(&s->bitstream, b->buffers[0], b->buffers[1],
                                             cycle.frames, cycle.rate_hz);
        s->host->process(s->host, b->buffers, b->channels, &cycle);
    }
    return error;
}

/* Sleeps until the device wakes us. Returns the frames that are ready, or an error. If a
 * device's wake-ups have always meant a whole period, it is asked only when a timestamp is
 * wanted, or when it is late. */
static snd_pcm_sframes_t wait_for_device(struct stream *s, struct pcm_reading *reading)
{
    unsigned short events = 0;
    double period_s = stream_period_s(s), last_s = 1e-9 * (double)s->woke_ns;
    if (s->earliest_s > last_s + 2 * period_s)
        sleep_s(fmax(s->earliest_s - now_s(), 0));
    /* A plugin may wake us for its own purposes, and then reports no events. */
    bool woken = poll(s->descriptors, s->descriptor_count + s->pcm.follows_player, POLL_MS) > 0 &&
                 snd_pcm_poll_descriptors_revents(s->pcm.handle, s->descriptors,
                                                  s->descriptor_count, &events) == 0;
    if (s->descriptors[s->descriptor_count].revents)
        s->lacks_player = loopback_player() != PLAYER_RUNS;
    s->woke_ns = now_ns();
    s->earliest_s = fmax(s->earliest_s, last_s);
    if (woken && !events)
        return 0;
    bool for_timestamp = !woken || s->discontinuity ||
                         shared_clock_wants_timestamp(s->host->shared_clock, s->woke_ns);
    if (!for_timestamp && s->true_wakes >= TRUSTED_WAKES && !(events & ~(POLLIN | POLLOUT)) &&
        1e-9 * (double)(s->woke_ns - s->moved_ns) < 2 * period_s)
        return (snd_pcm_sframes_t)s->pcm.period_frames;
    snd_pcm_sframes_t ready = pcm_read(&s->pcm, &s->timestamps, for_timestamp, reading);
    if (woken && s->true_wakes >= 0)
        s->true_wakes = ready < (snd_pcm_sframes_t)s->pcm.period_frames
                            ? -1
                            : s->true_wakes + (s->true_wakes < TRUSTED_WAKES);
    if (ready >= 0 && !(events & (POLLERR | POLLHUP | POLLNVAL)))
        return ready;
    switch (snd_pcm_state(s->pcm.handle)) {
    case SND_PCM_STATE_XRUN:
        return -EPIPE;
    case SND_PCM_STATE_SUSPENDED:
        return -ESTRPIPE;
    case SND_PCM_STATE_DISCONNECTED:
        return -ENODEV;
    default:
        return ready < 0 ? ready : -EIO;
    }
}

REALTIME static void publish_latency(struct stream *s)
{
    double latency_s = pcm_external_latency_s(&s->timestamps, &s->pcm);
    if (latency_s == s->latency_s)
        return;
    s->latency_s = latency_s;
    host_wake(s->host);
}

/* Deals with a stream that has no period ready. Returns -ETIME if it has stopped moving, and
 * restarts it if it has never begun to. */
static int restart_if_wedged(struct stream *s, double idle_s)
{
    double since_start_s = now_s() - s->started_s - 2 * stream_period_s(s);
    if (!s->discontinuity)
        return idle_s > REOPEN_IDLE_S ? -ETIME : 0;
    if (since_start_s < s->start_timeout_s)
        return 0;
    s->start_timeout_s = fmin(2 * s->start_timeout_s, MAX_START_TIMEOUT_S);
    return restart(s);
}

/* Tells whether the other end has a period or a rate that calls for a new one here. The audio
 * thread checks this after each wait, so that a card that was opened ahead of its server is
 * reopened before any sound. */
REALTIME static bool must_reopen(const struct stream *s)
{
    return negotiate_period_wish(s->host, &s->pcm) != s->pcm.wished_period_frames ||
           (s->host->rate_hint_hz != s->pcm.rate_hint_hz &&
            s->host->rate_hint_hz != s->pcm.rate_hz);
}

/* Waits for one wake-up, and moves all the periods that are ready. Returns 0 or an error. */
static int serve(struct stream *s)
{
    struct pcm_reading reading = {0};
    snd_pcm_sframes_t ready = wait_for_device(s, &reading),
                      period = (snd_pcm_sframes_t)s->pcm.period_frames;
    int64_t woke_ns = s->woke_ns;
    double idle_s = (double)(woke_ns - s->moved_ns) * 1e-9 - 2 * stream_period_s(s);
    double empty_wake_s = fmin(stream_period_s(s), 1e-3 * POLL_MS);
    s->earliest_s += (ready < period ? empty_wake_s : (double)ready / s->pcm.rate_hz) / MAX_SPEED;
    if (ready < 0)
        return (int)ready;
    if (must_reopen(s))
        return -ESTALE;
    if (ready < period)
        return restart_if_wedged(s, idle_s);

    /* A plugin that was idle for longer than the frames that it now has must have lost some. */
    s->discontinuity |= idle_s > (double)ready / s->pcm.rate_hz + STREAM_IDLE_AFTER_S / 2;
    atomic_store_explicit(&s->moved_ns, woke_ns, memory_order_relaxed);
    pcm_timestamps_take(&s->timestamps, &s->pcm, &reading);
    publish_latency(s);
    int error = 0;
    for (; ready >= period && !error; ready -= period)
        error = move_period(s, woke_ns);
    return error;
}

/* Moves one period of a device that has no clock, at the pace of the system's. That is the clock by
 * which a multi-room server reads its FIFO. If the reader has held us up for long, the count starts
 * afresh. */
static int serve_by_timer(struct stream *s)
{
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    double time_s = (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
    s->discontinuity |= time_s - s->due_s > STREAM_IDLE_AFTER_S;
    s->due_s = s->discontinuity ? time_s : s->due_s + stream_period_s(s);
    sleep_s(fmax(s->due_s - time_s, 0));
    if (must_reopen(s))
        return -ESTALE;
    s->timestamps.timestamp_ns = raw_ns_of(llround(1e9 * s->due_s));
    s->moved_ns = now_ns();
    return move_period(s, s->moved_ns);
}

/* Decides after an xrun whether to reopen the stream with half as many periods again. A single
 * xrun is an accident, and so is a stall that no buffer would have covered. A buffer that is
 * already shorter than was asked for cannot grow. */
static bool needs_longer_buffer(struct stream *s)
{
    unsigned periods = (unsigned)(s->pcm.fill_frames / s->pcm.period_frames);
    double stopped_s = now_s() - fmax(1e-9 * (double)s->moved_ns, s->started_s);
    s->xruns += stopped_s < STREAM_MAX_AUTO_BUFFER_S;
    if (s->xruns < 2 || s->host->config->periods || periods < s->host->grown_periods ||
        periods * stream_period_s(s) > STREAM_MAX_AUTO_BUFFER_S)
        return false;
    s->host->grown_periods = periods + (periods + 1) / 2;
    return true;
}

static void *run(void *context)
{
    struct stream *s = context;
    /* At realtime priority, the first preparation would hold up a server's clients for too long. */
    int error = prepare(s);
    realtime_give(0, PRIORITY);
    s->thread_id = gettid();
    error = start(s, error);
    while (!error && !s->stopping && !s->lacks_player) {
        error = s->pcm.lacks_clock ? serve_by_timer(s) : serve(s);
        s->true_wakes = error ? -1 : s->true_wakes;
        if (error == -ESTRPIPE || (error == -EPIPE && !needs_longer_buffer(s)))
            error = restart(s);
    }
    /* This is not left to the main thread, since the next player may open before that has run. */
    if (s->lacks_player) {
        s->host->finish(s->host);
        snd_pcm_close(s->pcm.handle);
        s->pcm.handle = NULL;
    }
    s->error = s->lacks_player ? -ENODATA : error;
    host_wake(s->host);
    return NULL;
}

static void release(struct stream *s)
{
    if (s->pcm.handle)
        snd_pcm_close(s->pcm.handle);
    period_buffer_free(&s->period_buffer);
    free(s);
}

struct stream *stream_start(struct backend_host *host, const struct pcm *pcm)
{
    struct stream *s = realtime_allocate(sizeof *s);
    if (!s) {
        snd_pcm_close(pcm->handle);
        return NULL;
    }
    s->host = host;
    s->pcm = *pcm;
    s->start_timeout_s = FIRST_START_TIMEOUT_S;
    int count = snd_pcm_poll_descriptors(pcm->handle, s->descriptors, STREAM_MAX_DESCRIPTORS);
    s->descriptor_count = count > 0 ? (unsigned)count : 0;
    s->descriptors[s->descriptor_count] = (struct pollfd){loopback_descriptor(), POLLIN, 0};
    publish_latency(s);
    realtime_lock_memory();
    if (count >= 0 && period_buffer_init(&s->period_buffer, pcm) &&
        realtime_thread_start(&s->thread, run, s))
        return s;
    release(s);
    return NULL;
}

void stream_stop(struct stream *s)
{
    s->stopping = true;
    pthread_join(s->thread, NULL);
    release(s);
}
