/* An ALSA stream as one end of a bridge, on a thread of its own. */
#include <math.h>

#include "alsa/dating.h"
#include "alsa/device.h"
#include "alsa/samples.h"
#include "common/now.h"
#include "endpoint/realtime.h"

#define PRIORITY 70 /* as is usual for jackd */
#define MAX_DESCRIPTORS 16
#define POLL_MS 200
#define IDLE_AFTER_S 0.5
#define RESTART_IDLE_S 2.0 /* a wedged stream may come back from a new start */
#define MOST_SPEED 4       /* times real time: a device that never blocks must not take the CPU */
#define HOPELESS_XRUNS 5   /* in a row, each within a moment of the start */
#define MOMENT_S 0.25
#define MOST_AUTO_BUFFER_S 0.5

struct alsa_end {
    struct endpoint_host *host;
    struct pcm pcm;
    pthread_t thread;
    _Atomic pid_t thread_id;
    _Atomic bool stopping;
    _Atomic int error; /* that ended the thread; -EPIPE if the buffer is too short */
    _Atomic int64_t moved_ns;

    /* The audio thread's. */
    struct pollfd descriptors[MAX_DESCRIPTORS];
    unsigned descriptor_count;
    unsigned char *raw; /* one period, as the device has it */
    void **raw_channels;
    size_t stride;
    float *buffers[MAX_CHANNELS];
    struct pcm_dating dating;
    uint64_t random;
    bool broken;
    double started_s, earliest_s;
    unsigned quick_xruns;
};

REALTIME static double period_s(const struct alsa_end *a)
{
    return (double)a->pcm.period_frames / a->pcm.rate_hz;
}

REALTIME static int transfer(const struct alsa_end *a, snd_pcm_uframes_t frames)
{
    snd_pcm_t *handle = a->pcm.handle;
    snd_pcm_sframes_t moved;
    if (a->host->side == FROM)
        moved = a->pcm.interleaved ? snd_pcm_readi(handle, a->raw, frames)
                                   : snd_pcm_readn(handle, a->raw_channels, frames);
    else
        moved = a->pcm.interleaved ? snd_pcm_writei(handle, a->raw, frames)
                                   : snd_pcm_writen(handle, a->raw_channels, frames);
    if (moved == (snd_pcm_sframes_t)frames)
        return 0;
    return moved < 0 && moved != -EAGAIN ? (int)moved : -EPIPE;
}

REALTIME static size_t raw_bytes(const struct pcm *pcm)
{
    return pcm->period_frames * pcm->channels * sample_bytes(pcm->format);
}

/* Not snd_pcm_recover(), which can sleep for ever on a suspended card. */
static int restart(struct alsa_end *a)
{
    snd_pcm_drop(a->pcm.handle);
    int error = snd_pcm_prepare(a->pcm.handle);
    memset(a->raw, 0, raw_bytes(&a->pcm));
    size_t left = a->host->side == TO ? a->pcm.buffer_frames : 0;
    for (size_t frames; left && !error; left -= frames) {
        frames = min_size(left, a->pcm.period_frames);
        error = transfer(a, frames);
    }
    a->broken = true;
    a->started_s = now_s();
    return error ? error : snd_pcm_start(a->pcm.handle);
}

REALTIME static int move_period(struct alsa_end *a)
{
    struct endpoint_host *host = a->host;
    const uint8_t *chosen = host->config->card_channels;
    size_t frames = a->pcm.period_frames;
    struct cycle cycle = pcm_dating_next(&a->dating, &a->pcm);
    cycle.broken = a->broken;
    a->broken = false;
    if (host->side == TO) {
        host->process(host, a->buffers, &cycle);
        for (unsigned c = 0; c < host->channels; c++)
            samples_encode(a->raw_channels[chosen[c]], a->stride, a->buffers[c], frames,
                           a->pcm.format, &a->random);
        return transfer(a, frames);
    }
    int error = transfer(a, frames);
    if (error)
        return error;
    for (unsigned c = 0; c < host->channels; c++)
        samples_decode(a->buffers[c], a->raw_channels[chosen[c]], a->stride, frames, a->pcm.format);
    host->process(host, a->buffers, &cycle);
    return 0;
}

/* The frames that are ready, or an error. */
static snd_pcm_sframes_t wait_for_device(struct alsa_end *a)
{
    unsigned short events = 0;
    double now = now_s();
    if (a->earliest_s > now + period_s(a))
        sleep_s(a->earliest_s - now);
    a->earliest_s = fmax(a->earliest_s, now);
    if (poll(a->descriptors, a->descriptor_count, POLL_MS) > 0)
        snd_pcm_poll_descriptors_revents(a->pcm.handle, a->descriptors, a->descriptor_count,
                                         &events);
    snd_pcm_sframes_t ready = snd_pcm_avail(a->pcm.handle);
    if (ready >= 0 && !(events & (POLLERR | POLLHUP | POLLNVAL)))
        return (snd_pcm_uframes_t)ready > a->pcm.buffer_frames ? -EPIPE : ready;
    switch (snd_pcm_state(a->pcm.handle)) {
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

REALTIME static void publish_latency(const struct alsa_end *a)
{
    double latency_s = pcm_dating_latency_s(&a->dating, &a->pcm) + a->host->config->extra_latency_s;
    for (size_t i = 0; i < 2; i++)
        atomic_store_explicit(&a->host->report->outer_latency_s[i], latency_s,
                              memory_order_relaxed);
}

static int serve(struct alsa_end *a)
{
    snd_pcm_sframes_t ready = wait_for_device(a), period = (snd_pcm_sframes_t)a->pcm.period_frames;
    int64_t woke_ns = now_ns();
    double idle_s = (double)(woke_ns - a->moved_ns) * 1e-9 - 2 * period_s(a);
    a->earliest_s += fmax((double)ready, (double)period) / a->pcm.rate_hz / MOST_SPEED;
    if (ready < 0)
        return (int)ready;
    if (ready < period)
        return fmin(idle_s, now_s() - a->started_s - 2 * period_s(a)) > RESTART_IDLE_S ? restart(a)
                                                                                       : 0;

    /* A plugin that was idle has no frames for that time. */
    a->broken |= idle_s > (double)ready / a->pcm.rate_hz + IDLE_AFTER_S / 2;
    atomic_store_explicit(&a->moved_ns, woke_ns, memory_order_relaxed);
    pcm_dating_read(&a->dating, &a->pcm, ready);
    publish_latency(a);
    int error = 0;
    for (; ready >= period && !error; ready -= period)
        error = move_period(a);
    return error;
}

/* A device that moves in bursts larger than its buffer cannot run at all. */
static bool needs_longer_buffer(struct alsa_end *a)
{
    unsigned periods = (unsigned)(a->pcm.buffer_frames / a->pcm.period_frames);
    a->quick_xruns = now_s() - a->started_s < MOMENT_S ? a->quick_xruns + 1 : 0;
    if (a->quick_xruns < HOPELESS_XRUNS || a->host->config->periods ||
        periods < a->host->report->periods || periods * period_s(a) > MOST_AUTO_BUFFER_S)
        return false;
    a->host->report->periods = periods + (periods + 1) / 2;
    return true;
}

static void *run(void *context)
{
    struct alsa_end *a = context;
    realtime_take(PRIORITY);
    a->thread_id = gettid();
    int error = restart(a);
    while (!error && !a->stopping) {
        error = serve(a);
        if (error == -ESTRPIPE || (error == -EPIPE && !needs_longer_buffer(a)))
            error = restart(a);
    }
    a->error = error;
    return NULL;
}

static bool allocate(struct alsa_end *a)
{
    const struct pcm *pcm = &a->pcm;
    size_t bytes = sample_bytes(pcm->format);
    a->raw = calloc(raw_bytes(pcm), 1);
    a->raw_channels = calloc(pcm->channels, sizeof *a->raw_channels);
    a->buffers[0] = calloc(pcm->period_frames * a->host->channels, sizeof(float));
    if (!a->raw || !a->raw_channels || !a->buffers[0])
        return false;
    a->stride = pcm->interleaved ? bytes * pcm->channels : bytes;
    for (size_t c = 0; c < pcm->channels; c++)
        a->raw_channels[c] = a->raw + c * bytes * (pcm->interleaved ? 1 : pcm->period_frames);
    for (size_t c = 1; c < a->host->channels; c++)
        a->buffers[c] = a->buffers[0] + c * pcm->period_frames;
    return true;
}

static void release(struct alsa_end *a)
{
    snd_pcm_close(a->pcm.handle);
    free(a->raw);
    free(a->raw_channels);
    free(a->buffers[0]);
    free(a);
}

static bool start(struct alsa_end *a)
{
    int count = snd_pcm_poll_descriptors(a->pcm.handle, a->descriptors, MAX_DESCRIPTORS);
    if (count < 0 || !allocate(a))
        return false;
    a->descriptor_count = (unsigned)count;
    a->moved_ns = now_ns();
    return realtime_thread_start(&a->thread, run, a);
}

static void *open_end(struct endpoint_host *host, struct message *why, double *retry_s)
{
    struct pcm pcm;
    if (!pcm_open(&pcm, host, why, retry_s))
        return NULL;
    host->report->by_pointer = true;
    struct alsa_end *a = calloc(1, sizeof *a);
    if (a) {
        a->host = host;
        a->pcm = pcm;
        if (start(a))
            return a;
        release(a);
    } else {
        snd_pcm_close(pcm.handle);
    }
    pcm_explain(host, -ENOMEM, why);
    return NULL;
}

static enum endpoint_health tend_end(void *endpoint, struct message *why)
{
    const struct alsa_end *a = endpoint;
    const char *device = a->host->config->address;
    a->host->report->realtime = realtime_holds(a->thread_id);
    if (a->error == -EPIPE)
        fail(why, "ALSA device \"%s\" keeps running out of buffer; reopening it with more periods",
             device);
    else if (a->error)
        pcm_explain(a->host, a->error, why);
    if (a->error)
        return ENDPOINT_LOST;
    if ((double)(now_ns() - a->moved_ns) * 1e-9 < IDLE_AFTER_S + 2 * period_s(a))
        return ENDPOINT_RUNNING;
    fail(why, "ALSA device \"%s\" is open, but %s no audio", device,
         a->host->side == FROM ? "delivers" : "takes");
    return ENDPOINT_IDLE;
}

static void close_end(void *endpoint)
{
    struct alsa_end *a = endpoint;
    if (a->host->side == TO) /* the last fade is still in the buffer */
        sleep_s(fmin((double)a->pcm.buffer_frames / a->pcm.rate_hz, MOST_AUTO_BUFFER_S));
    a->stopping = true;
    pthread_join(a->thread, NULL);
    release(a);
}

const struct endpoint_ops alsa_endpoint = {open_end, tend_end, close_end, pcm_list};
