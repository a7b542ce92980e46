/* The ALSA plugin that acts as the card of card.h: pcm.NAME { type driftcard state "FILE" }. */
#define PIC
#include <alsa/asoundlib.h>
#include <alsa/pcm_external.h>
#include <math.h>
#include <sys/mman.h>
#include <sys/timerfd.h>

#include "support/card.h"

struct stream {
    snd_pcm_ioplug_t io;
    struct card *card;
    double true_hz;
    int64_t first, done; /* the card's frame at the start; frames moved since */
    snd_pcm_uframes_t avail_min;
    bool running;
};

static int64_t position(const struct stream *s)
{
    int64_t frames = (int64_t)(card_now_s(s->card) * s->true_hz) - s->first;
    return frames < 0 ? 0 : frames - frames % s->card->burst_frames;
}

/* Sets the "interrupt" for the next period's end. */
static void arm(const struct stream *s)
{
    int64_t period = (int64_t)s->io.period_size, burst = s->card->burst_frames;
    int64_t next = ((s->done / period + 1) * period + burst - 1) / burst * burst;
    double at_s = (double)(s->first + next) / s->true_hz + 1e-7;
    struct itimerspec timer = {
        .it_value = {(time_t)(s->card->epoch_s + floor(at_s)), (long)((at_s - floor(at_s)) * 1e9)}};
    timerfd_settime(s->io.poll_fd, TFD_TIMER_ABSTIME, &timer, NULL);
}

static void put(snd_pcm_format_t format, void *at, double value)
{
    int32_t word = (int32_t)lrint(ldexp(value, snd_pcm_format_width(format) - 1));
    if (format == SND_PCM_FORMAT_S32_BE)
        word = (int32_t)htobe32((uint32_t)word);
    if (format == SND_PCM_FORMAT_FLOAT_LE)
        memcpy(at, &(float){(float)value}, sizeof(float));
    else
        memcpy(at, &word, (size_t)snd_pcm_format_physical_width(format) / 8);
}

static float get(snd_pcm_format_t format, const void *at)
{
    uint32_t word = 0;
    float value;
    memcpy(&word, at, (size_t)snd_pcm_format_physical_width(format) / 8);
    memcpy(&value, &word, sizeof value);
    word = format == SND_PCM_FORMAT_S32_BE ? be32toh(word) : word;
    word <<= 32 - snd_pcm_format_width(format);
    return format == SND_PCM_FORMAT_FLOAT_LE ? value : (float)(int32_t)word * 0x1p-31F;
}

static void *sample_at(const snd_pcm_channel_area_t *area, size_t slot)
{
    return (char *)area->addr + (area->first + slot * area->step) / 8;
}

/* Does what the DMA engine would have done by now. */
static void transfer(struct stream *s, int64_t upto)
{
    const snd_pcm_channel_area_t *areas = snd_pcm_ioplug_mmap_areas(&s->io);
    const snd_pcm_channel_area_t *wired = areas + s->card->wired_channel;
    snd_pcm_format_t format = s->io.format;
    for (; s->done < upto; s->done++) {
        int64_t number = s->first + s->done;
        size_t slot = (size_t)s->done % s->io.buffer_size;
        if (s->io.stream == SND_PCM_STREAM_PLAYBACK) {
            struct tape_frame *frame = &s->card->tape[number % CARD_TAPE_FRAMES];
            frame->tone = get(format, sample_at(wired, slot));
            frame->slow = s->io.channels > 1 ? get(format, sample_at(wired + 1, slot)) : 0;
            atomic_store_explicit(&frame->number, number, memory_order_release);
            continue;
        }
        for (unsigned c = 0; c < s->io.channels; c++) {
            double hz = areas + c == wired       ? CARD_TONE_HZ
                        : areas + c == wired + 1 ? CARD_SLOW_HZ
                                                 : 0;
            double cycles = fmod(hz * (double)number / s->true_hz, 1);
            put(format, sample_at(areas + c, slot), TONE_LEVEL * sin(2 * PI * cycles));
        }
    }
}

/* Like the kernel, it leaves the stream in a state that says what happened. */
static int trouble(struct stream *s)
{
    if (s->card->unplugged)
        snd_pcm_ioplug_set_state(&s->io, SND_PCM_STATE_DISCONNECTED);
    else if (s->card->suspended)
        snd_pcm_ioplug_set_state(&s->io, SND_PCM_STATE_SUSPENDED);
    return s->card->unplugged ? -ENODEV : s->card->suspended ? -ESTRPIPE : 0;
}

static snd_pcm_sframes_t on_pointer(snd_pcm_ioplug_t *io)
{
    struct stream *s = io->private_data;
    if (!s->running || trouble(s))
        return s->done;
    if (s->card->idle || io->rate != s->card->rate_hz) { /* as a receiver whose input has changed */
        s->first = (int64_t)(card_now_s(s->card) * s->true_hz) - s->done;
        return s->done;
    }
    size_t limit = io->appl_ptr + (io->stream == SND_PCM_STREAM_CAPTURE ? io->buffer_size : 0);
    int64_t at = position(s);
    double work_s = s->card->work_share * (double)(at - s->done) / s->true_hz;
    for (double until_s = card_now_s(s->card) + work_s;
         work_s > 0 && card_now_s(s->card) < until_s;)
        continue;
    transfer(s, at < (int64_t)limit ? at : (int64_t)limit);
    return at > (int64_t)limit ? -EPIPE : s->done;
}

static int on_revents(snd_pcm_ioplug_t *io, struct pollfd *fds, unsigned count,
                      unsigned short *events)
{
    struct stream *s = io->private_data;
    (void)fds, (void)count;
    snd_pcm_sframes_t ready = trouble(s) ? -1 : snd_pcm_avail_update(io->pcm);
    unsigned short wanted = io->stream == SND_PCM_STREAM_CAPTURE ? POLLIN : POLLOUT;
    *events = ready < 0 ? POLLERR : (snd_pcm_uframes_t)ready >= s->avail_min ? wanted : 0;
    if (!*events && s->running)
        arm(s); /* otherwise it stays readable, as a real card's does */
    return 0;
}

static int on_start(snd_pcm_ioplug_t *io)
{
    struct stream *s = io->private_data;
    s->first = (int64_t)((card_now_s(s->card) + s->card->slow_start_s) * s->true_hz);
    s->running = true;
    arm(s);
    return trouble(s);
}

static int on_stop(snd_pcm_ioplug_t *io)
{
    ((struct stream *)io->private_data)->running = false;
    return 0;
}

static int on_prepare(snd_pcm_ioplug_t *io)
{
    struct stream *s = io->private_data;
    s->running = false;
    s->done = 0;
    return trouble(s);
}

static int on_sw_params(snd_pcm_ioplug_t *io, snd_pcm_sw_params_t *params)
{
    return snd_pcm_sw_params_get_avail_min(params, &((struct stream *)io->private_data)->avail_min);
}

static int on_close(snd_pcm_ioplug_t *io)
{
    struct stream *s = io->private_data;
    s->card->closings++;
    munmap(s->card, sizeof *s->card);
    close(io->poll_fd);
    free(s);
    return 0;
}

static const snd_pcm_ioplug_callback_t callbacks = {
    .start = on_start,
    .stop = on_stop,
    .pointer = on_pointer,
    .prepare = on_prepare,
    .sw_params = on_sw_params,
    .poll_revents = on_revents,
    .close = on_close,
};

static struct card *map_card(snd_config_t *conf)
{
    snd_config_t *node;
    const char *path;
    if (snd_config_search(conf, "state", &node) || snd_config_get_string(node, &path))
        return NULL;
    return card_map(path);
}

static void offer_formats(struct stream *s)
{
    const struct card *card = s->card;
    unsigned format = (unsigned)snd_pcm_format_value(card->format);
    unsigned access[2][2] = {
        {SND_PCM_ACCESS_MMAP_INTERLEAVED, SND_PCM_ACCESS_RW_INTERLEAVED},
        {SND_PCM_ACCESS_MMAP_NONINTERLEAVED, SND_PCM_ACCESS_RW_NONINTERLEAVED}};
    snd_pcm_ioplug_set_param_list(&s->io, SND_PCM_IOPLUG_HW_ACCESS, card->mapped_only ? 1 : 2,
                                  access[card->planar]);
    snd_pcm_ioplug_set_param_list(&s->io, SND_PCM_IOPLUG_HW_FORMAT, 1, &format);
    snd_pcm_ioplug_set_param_minmax(&s->io, SND_PCM_IOPLUG_HW_CHANNELS, card->channels,
                                    card->channels);
    snd_pcm_ioplug_set_param_minmax(&s->io, SND_PCM_IOPLUG_HW_RATE, card->rate_hz, card->rate_hz);
    snd_pcm_ioplug_set_param_minmax(&s->io, SND_PCM_IOPLUG_HW_PERIOD_BYTES, 32, 1 << 20);
    snd_pcm_ioplug_set_param_minmax(&s->io, SND_PCM_IOPLUG_HW_PERIODS, 2, 64);
    unsigned bytes = (unsigned)snd_pcm_format_size(snd_pcm_format_value(card->format),
                                                   (size_t)card->buffer_frames * card->channels);
    if (bytes)
        snd_pcm_ioplug_set_param_minmax(&s->io, SND_PCM_IOPLUG_HW_BUFFER_BYTES, bytes, bytes);
}

static int refusal(const struct card *card, snd_pcm_stream_t stream)
{
    if (card->unplugged)
        return -ENODEV;
    if (!(stream == SND_PCM_STREAM_CAPTURE ? card->captures : card->plays))
        return -ENOENT;
    return card->busy ? -EBUSY : 0;
}

/* NOLINTNEXTLINE(bugprone-reserved-identifier): ALSA's name for the entry point */
SND_PCM_PLUGIN_DEFINE_FUNC(driftcard);

SND_PCM_PLUGIN_DEFINE_FUNC(driftcard)
{
    (void)root;
    struct card *card = map_card(conf);
    if (!card)
        return -ENODEV;
    int error = refusal(card, stream);
    struct stream *s = error ? NULL : calloc(1, sizeof *s);
    if (!s) {
        munmap(card, sizeof *card);
        return error ? error : -ENOMEM;
    }
    s->card = card;
    card->openings++;
    s->true_hz = card_true_hz(card);
    s->io = (snd_pcm_ioplug_t){
        .version = SND_PCM_IOPLUG_VERSION,
        .name = "driftcard",
        .mmap_rw = 1,
        .flags = SND_PCM_IOPLUG_FLAG_BOUNDARY_WA | SND_PCM_IOPLUG_FLAG_MONOTONIC,
        .poll_fd = timerfd_create(CLOCK_MONOTONIC, TFD_NONBLOCK | TFD_CLOEXEC),
        .poll_events = POLLIN,
        .callback = &callbacks,
        .private_data = s,
    };
    error = snd_pcm_ioplug_create(&s->io, name, stream, mode);
    if (error < 0) {
        on_close(&s->io);
        return error;
    }
    offer_formats(s);
    *pcmp = s->io.pcm;
    return 0;
}

SND_PCM_PLUGIN_SYMBOL(driftcard)
