#include "backend/alsa/caps.h"

static const unsigned common_hz[] = {8000,  11025, 16000, 22050,  24000,  32000,  44100, 48000,
                                     64000, 88200, 96000, 176400, 192000, 352800, 384000};

bool rate_is_common(unsigned rate_hz)
{
    for (size_t i = 0; i < COUNT(common_hz); i++)
        if (common_hz[i] == rate_hz)
            return true;
    return false;
}

size_t caps_rates(snd_pcm_t *handle, snd_pcm_hw_params_t *params, unsigned rates_hz[MAX_RATES])
{
    unsigned lowest = 0, highest = 0;
    size_t count = 0;
    snd_pcm_hw_params_get_rate_min(params, &lowest, NULL);
    snd_pcm_hw_params_get_rate_max(params, &highest, NULL);
    rates_hz[count++] = lowest;
    for (size_t i = 0; i < COUNT(common_hz); i++)
        if (common_hz[i] > lowest && common_hz[i] < highest &&
            snd_pcm_hw_params_test_rate(handle, params, common_hz[i], 0) == 0)
            rates_hz[count++] = common_hz[i];
    if (highest > lowest)
        rates_hz[count++] = highest;
    return count;
}

unsigned caps_max_channels(snd_pcm_t *handle, const snd_pcm_hw_params_t *params, unsigned rate_hz)
{
    snd_pcm_hw_params_t *trial;
    unsigned highest = 0;
    if (snd_pcm_hw_params_malloc(&trial))
        return 0;
    snd_pcm_hw_params_copy(trial, params);
    if (!rate_hz || snd_pcm_hw_params_set_rate(handle, trial, rate_hz, 0) == 0)
        snd_pcm_hw_params_get_channels_max(trial, &highest);
    snd_pcm_hw_params_free(trial);
    return highest;
}

snd_pcm_format_t alsa_format(struct sample_layout layout)
{
    static const snd_pcm_format_t formats[][2] = {
        [FORMAT_FLOAT] = {SND_PCM_FORMAT_FLOAT_LE, SND_PCM_FORMAT_FLOAT_BE},
        [FORMAT_S32] = {SND_PCM_FORMAT_S32_LE, SND_PCM_FORMAT_S32_BE},
        [FORMAT_S24_3LE] = {SND_PCM_FORMAT_S24_3LE, SND_PCM_FORMAT_S24_3BE},
        [FORMAT_S24] = {SND_PCM_FORMAT_S24_LE, SND_PCM_FORMAT_S24_BE},
        [FORMAT_S16] = {SND_PCM_FORMAT_S16_LE, SND_PCM_FORMAT_S16_BE},
    };
    return formats[layout.format][layout.big_endian];
}

bool caps_only_iec958(snd_pcm_t *handle, snd_pcm_hw_params_t *params)
{
    for (enum sample_format format = FORMAT_FLOAT; format <= FORMAT_S16; format++)
        if (snd_pcm_hw_params_test_format(handle, params,
                                          alsa_format((struct sample_layout){format, false})) == 0)
            return false;
    return snd_pcm_hw_params_test_format(handle, params, SND_PCM_FORMAT_IEC958_SUBFRAME_LE) == 0;
}

struct device_caps caps_of(const struct pcm *pcm, snd_pcm_hw_params_t *params)
{
    struct device_caps caps = {.is_loopback = pcm->is_loopback,
                               .follows_player = pcm->follows_player};
    caps.channels_at_any_rate = caps_max_channels(pcm->handle, params, 0);
    caps.channels = caps.own_channels = caps.channels_at_any_rate;
    if (!pcm->has_plug)
        caps_rates(pcm->handle, params, caps.rates_hz);
    for (enum sample_format format = FORMAT_FLOAT; format <= FORMAT_S16; format++)
        for (int big_endian = 0; big_endian < 2; big_endian++)
            if (pcm->has_plug || snd_pcm_hw_params_test_format(
                                     pcm->handle, params,
                                     alsa_format((struct sample_layout){format, big_endian})) == 0)
                caps.formats |= 1U << format;
    return caps;
}

void caps_add_rates(struct message *m, snd_pcm_t *handle, snd_pcm_hw_params_t *params)
{
    unsigned rates_hz[MAX_RATES];
    size_t count = caps_rates(handle, params, rates_hz);
    for (size_t i = 0; i < count; i++)
        message_add(m, "%s%u", i ? ", " : "", rates_hz[i]);
    message_add(m, " Hz");
}

/* Rates that have the same number of channels are listed together. */
void caps_add_channels(struct message *m, snd_pcm_t *handle, snd_pcm_hw_params_t *params)
{
    unsigned rates_hz[MAX_RATES], before = 0;
    size_t count = caps_rates(handle, params, rates_hz);
    for (size_t i = 0; i < count; i++) {
        unsigned channels = caps_max_channels(handle, params, rates_hz[i]);
        if (i && channels == before)
            message_add(m, ", %u", rates_hz[i]);
        else if (i)
            message_add(m, " Hz, %u at %u", channels, rates_hz[i]);
        else
            message_add(m, "%u channel%s at %u", channels, channels == 1 ? "" : "s", rates_hz[i]);
        before = channels;
    }
    message_add(m, " Hz");
}

void caps_add_formats(struct message *m, snd_pcm_t *handle, snd_pcm_hw_params_t *params)
{
    for (snd_pcm_format_t format = 0; format <= SND_PCM_FORMAT_LAST; format++)
        if (snd_pcm_format_name(format) &&
            snd_pcm_hw_params_test_format(handle, params, format) == 0)
            message_add(m, " %s", snd_pcm_format_name(format));
}
