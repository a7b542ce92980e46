#include "alsa/device.h"

#include "cards/cards.h"

#define USUAL_RATE_HZ 48000
#define USUAL_PERIOD_S (256.0 / 48000)
#define CAPTURE_BUFFER_S 0.3 /* room to spare in capture adds no latency */
#define UNSUITABLE_RETRY_S 1

static const snd_pcm_format_t alsa_formats[] = {
    [FORMAT_FLOAT] = SND_PCM_FORMAT_FLOAT,     [FORMAT_S32] = SND_PCM_FORMAT_S32,
    [FORMAT_S24_3LE] = SND_PCM_FORMAT_S24_3LE, [FORMAT_S24] = SND_PCM_FORMAT_S24,
    [FORMAT_S16] = SND_PCM_FORMAT_S16,
};

/* Each step narrows `params`, or adds to `why` what the device lacks and has. */
struct talks {
    struct pcm *pcm;
    snd_pcm_hw_params_t *params;
    const struct endpoint_host *host;
    struct message *why;
};

static void say_nothing(const char *file, int line, const char *function, int error,
                        const char *format, ...)
{
    (void)file, (void)line, (void)function, (void)error, (void)format;
}

void pcm_silence_library(void)
{
    snd_lib_error_set_handler(say_nothing);
}

static bool agree_access(const struct talks *t)
{
    snd_pcm_t *handle = t->pcm->handle;
    snd_pcm_hw_params_set_rate_resample(handle, t->params, 0); /* ours is cleaner */
    t->pcm->interleaved =
        snd_pcm_hw_params_set_access(handle, t->params, SND_PCM_ACCESS_RW_INTERLEAVED) == 0;
    if (t->pcm->interleaved ||
        snd_pcm_hw_params_set_access(handle, t->params, SND_PCM_ACCESS_RW_NONINTERLEAVED) == 0)
        return true;
    message_add(t->why, "can only be memory-mapped; use it through plughw");
    return false;
}

static bool agree_channels(const struct talks *t)
{
    const struct end_config *config = t->host->config;
    unsigned needed = 0, most = 0;
    for (size_t i = 0; i < config->card_channel_count; i++)
        if (config->card_channels[i] >= needed)
            needed = config->card_channels[i] + 1U;
    snd_pcm_hw_params_get_channels_max(t->params, &most);
    for (unsigned count = needed; count <= most && count <= 8 * MAX_CHANNELS; count++) {
        t->pcm->channels = count;
        if (snd_pcm_hw_params_set_channels(t->pcm->handle, t->params, count) == 0)
            return true;
    }
    message_add(t->why, "has no channel %u; it has %u channel%s: set channels or %s_channels",
                needed, most, most == 1 ? "" : "s", side_name(t->host->side));
    return false;
}

static bool agree_rate(const struct talks *t)
{
    static const unsigned common[] = {8000,  11025, 16000,  22050,  32000,  44100, 48000,
                                      88200, 96000, 176400, 192000, 352800, 384000};
    snd_pcm_t *handle = t->pcm->handle;
    unsigned wanted = t->host->config->rate_hz, *rate = &t->pcm->rate_hz, least = 0, most = 0;
    snd_pcm_hw_params_get_rate_min(t->params, &least, NULL);
    snd_pcm_hw_params_get_rate_max(t->params, &most, NULL);
    *rate = wanted ? wanted : USUAL_RATE_HZ;
    int error = wanted ? snd_pcm_hw_params_set_rate(handle, t->params, wanted, 0)
                       : snd_pcm_hw_params_set_rate_near(handle, t->params, rate, NULL);
    if (!error && *rate >= MIN_RATE_HZ && *rate <= MAX_RATE_HZ)
        return true;
    message_add(t->why, "cannot run at %u Hz; it has %u", wanted ? wanted : USUAL_RATE_HZ, least);
    for (size_t i = 0; i < COUNT(common); i++)
        if (common[i] > least && common[i] < most &&
            snd_pcm_hw_params_test_rate(handle, t->params, common[i], 0) == 0)
            message_add(t->why, ", %u", common[i]);
    message_add(t->why, most > least ? ", %u Hz" : " Hz", most);
    return false;
}

static bool agree_format(const struct talks *t)
{
    snd_pcm_t *handle = t->pcm->handle;
    enum sample_format wanted = t->host->config->format;
    for (enum sample_format format = FORMAT_FLOAT; format < COUNT(alsa_formats); format++) {
        t->pcm->format = format;
        if ((wanted == FORMAT_AUTO || wanted == format) &&
            snd_pcm_hw_params_set_format(handle, t->params, alsa_formats[format]) == 0)
            return true;
    }
    message_add(t->why, "lacks %s%s; it has",
                wanted ? "the format " : "every format that Vernier takes",
                wanted ? sample_format_name(wanted) : "");
    for (snd_pcm_format_t format = 0; format <= SND_PCM_FORMAT_LAST; format++)
        if (snd_pcm_format_name(format) &&
            snd_pcm_hw_params_test_format(handle, t->params, format) == 0)
            message_add(t->why, " %s", snd_pcm_format_name(format));
    return false;
}

static bool agree_buffer(const struct talks *t)
{
    struct pcm *pcm = t->pcm;
    const struct end_config *config = t->host->config;
    snd_pcm_uframes_t period = config->period_frames, least = 0, most = 0;
    if (!period)
        for (period = MIN_PERIOD_FRAMES; 1.5 * (double)period < USUAL_PERIOD_S * pcm->rate_hz;)
            period *= 2;
    snd_pcm_hw_params_get_period_size_min(t->params, &least, NULL);
    snd_pcm_hw_params_get_period_size_max(t->params, &most, NULL);
    if (snd_pcm_hw_params_set_period_size_near(pcm->handle, t->params, &period, NULL) < 0 ||
        period < MIN_PERIOD_FRAMES || period > MAX_PERIOD_FRAMES) {
        message_add(t->why, "has periods of %lu to %lu frames; the limits are %d to %d", least,
                    most, MIN_PERIOD_FRAMES, MAX_PERIOD_FRAMES);
        return false;
    }
    snd_pcm_uframes_t periods = config->periods ? config->periods : t->host->report->periods;
    if (!periods)
        periods =
            t->host->side == TO ? 2 : 2 + (unsigned)(CAPTURE_BUFFER_S * pcm->rate_hz) / period;
    pcm->period_frames = period;
    pcm->buffer_frames = periods * period;
    snd_pcm_hw_params_set_buffer_size_near(pcm->handle, t->params, &pcm->buffer_frames);
    return true;
}

static int install(struct pcm *pcm, snd_pcm_hw_params_t *params)
{
    snd_pcm_sw_params_t *software = NULL;
    snd_pcm_uframes_t never = 0;
    int error = snd_pcm_hw_params(pcm->handle, params);
    if (!error)
        error = snd_pcm_sw_params_malloc(&software);
    if (error)
        return error;
    snd_pcm_hw_params_get_buffer_size(params, &pcm->buffer_frames);
    pcm->fill_frames = pcm->buffer_frames;
    snd_pcm_sw_params_current(pcm->handle, software);
    snd_pcm_sw_params_get_boundary(software, &never);
    snd_pcm_sw_params_set_start_threshold(pcm->handle, software, never);
    snd_pcm_sw_params_set_avail_min(pcm->handle, software, pcm->period_frames);
    error = snd_pcm_sw_params(pcm->handle, software);
    snd_pcm_sw_params_free(software);
    return error;
}

static void identify(struct pcm *pcm)
{
    snd_pcm_info_t *info;
    int card = -1;
    if (snd_pcm_info_malloc(&info) == 0 && snd_pcm_info(pcm->handle, info) == 0)
        card = snd_pcm_info_get_card(info);
    snd_pcm_info_free(info);
    pcm->captures = snd_pcm_stream(pcm->handle) == SND_PCM_STREAM_CAPTURE;
    pcm->is_card = card >= 0;
    pcm->is_usb = card >= 0 && card_is_usb(card);
}

void pcm_explain(const struct endpoint_host *host, int error, struct message *why)
{
    fail(why, "ALSA device \"%s\" ", host->config->address);
    if (error == -EBUSY || error == -EAGAIN)
        message_add(why, "is busy; another program has it open");
    else if (error == -ENODEV || error == -ENOENT || error == -ENXIO)
        message_add(why, "is not there for %s; `vernierctl devices` lists those that are",
                    host->side == FROM ? "capture" : "playback");
    else if (error == -EACCES || error == -EPERM)
        message_add(why, "may not be opened by this user; join the group \"audio\"");
    else if (error == -ESTRPIPE)
        message_add(why, "is suspended");
    else
        message_add(why, "fails: %s", snd_strerror(error));
}

bool pcm_open(struct pcm *pcm, const struct endpoint_host *host, struct message *why,
              double *retry_s)
{
    struct talks t = {pcm, NULL, host, why};
    snd_pcm_stream_t stream = host->side == FROM ? SND_PCM_STREAM_CAPTURE : SND_PCM_STREAM_PLAYBACK;
    pcm_silence_library();
    int error = snd_pcm_open(&pcm->handle, host->config->address, stream, SND_PCM_NONBLOCK);
    if (error < 0) {
        pcm_explain(host, error, why);
        return false;
    }
    identify(pcm);
    error = snd_pcm_hw_params_malloc(&t.params);
    if (!error)
        error = snd_pcm_hw_params_any(pcm->handle, t.params);
    fail(why, "ALSA device \"%s\" ", host->config->address);
    bool agreed = error >= 0 && agree_access(&t) && agree_channels(&t) && agree_rate(&t) &&
                  agree_format(&t) && agree_buffer(&t);
    if (agreed)
        error = install(pcm, t.params);
    snd_pcm_hw_params_free(t.params);
    if (agreed && error >= 0)
        return true;
    if (error < 0)
        pcm_explain(host, error, why);
    *retry_s = UNSUITABLE_RETRY_S;
    snd_pcm_close(pcm->handle);
    return false;
}
