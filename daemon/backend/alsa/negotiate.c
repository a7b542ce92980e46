/* A device's parameters constrain each other. On an ADAT card the channels decide the rate, and
 * some drivers offer what they then refuse. So this is a search over rates, then channel counts,
 * then formats. Each try_ function returns true when the search is over. */
#include "backend/alsa/negotiate.h"

#include <math.h>

#include "backend/alsa/caps.h"

#define DEFAULT_RATE_HZ 48000
#define DEFAULT_PERIOD_S (256.0 / 48000)
#define MAX_PERIOD_S 0.75    /* the ring must hold this much, and a period of the other end */
#define CAPTURE_BUFFER_S 0.3 /* room to spare in capture adds no latency */
#define MIN_USB_SPARE_S 1e-3
#define MAX_REFUSALS 100

/* A card's true rate is within this share of the one that it claims. */
#define MAX_FALSE_RATE 0.06

/* A desktop's sound server takes a whole quantum at once, which is usually 1024 frames and may be
 * twice that. */
#define DESKTOP_PERIOD_S (1024.0 / 48000)
#define DESKTOP_PERIODS 4

/* USB playback interrupts once in a period, and delays any other card that interrupts in the same
 * bus frame. With equal periods that can go on for seconds, and then looks like a change in the
 * other card's clock. So the period is shorter than usual by one part in this many. */
#define USB_DETUNING 64

struct search {
    struct pcm *pcm; /* holds the combination that is being tried */
    const struct backend_host *host;
    snd_pcm_hw_params_t *all;   /* what the device offers */
    snd_pcm_hw_params_t *trial; /* the same, narrowed down to one combination */
    unsigned channels_needed;   /* a rate with fewer channels is passed over */
    enum outcome furthest;
    int error; /* of the last refusal */
    unsigned refusals;
};

/* Notes how far a combination came, and returns whether the search is over. */
static bool reach(struct search *s, enum outcome outcome)
{
    s->furthest = outcome > s->furthest ? outcome : s->furthest;
    return s->furthest == AGREED || s->refusals >= MAX_REFUSALS;
}

REALTIME snd_pcm_uframes_t negotiate_period_wish(const struct backend_host *host,
                                                 const struct pcm *pcm)
{
    unsigned rate_hz = pcm->rate_hz;
    snd_pcm_uframes_t default_frames = MIN_PERIOD_FRAMES;
    snd_pcm_uframes_t servers = (snd_pcm_uframes_t)(host->period_hint_s * rate_hz + 1e-6);
    while (1.5 * (double)default_frames < DEFAULT_PERIOD_S * rate_hz)
        default_frames *= 2;
    if (host->config->period_frames)
        return min_size(host->config->period_frames, (size_t)(MAX_PERIOD_S * rate_hz));
    if (pcm->is_desktop)
        return (snd_pcm_uframes_t)(DESKTOP_PERIOD_S * rate_hz + 1e-6);
    snd_pcm_uframes_t frames = servers && servers < default_frames ? servers : default_frames;
    return pcm->is_usb && !pcm->captures ? frames - frames / USB_DETUNING : frames;
}

static bool agree_access(struct search *s)
{
    static const struct {
        snd_pcm_access_t access;
        bool interleaved, mapped;
    } kinds[] = {
        {SND_PCM_ACCESS_RW_INTERLEAVED, true, false},
        {SND_PCM_ACCESS_RW_NONINTERLEAVED, false, false},
        {SND_PCM_ACCESS_MMAP_INTERLEAVED, true, true},
        {SND_PCM_ACCESS_MMAP_NONINTERLEAVED, false, true},
        {SND_PCM_ACCESS_MMAP_COMPLEX, true, true},
    };
    for (size_t i = 0; i < COUNT(kinds); i++) {
        s->pcm->interleaved = kinds[i].interleaved;
        s->pcm->mapped = kinds[i].mapped;
        if (!(s->pcm->must_be_planar && kinds[i].interleaved) &&
            snd_pcm_hw_params_set_access(s->pcm->handle, s->trial, kinds[i].access) == 0)
            return true;
    }
    return false;
}

/* Takes the period nearest to our wish. If the wish comes from a server, the period is no longer
 * than that, unless the device cannot keep this limit. */
static bool agree_period(struct search *s)
{
    struct pcm *pcm = s->pcm;
    snd_pcm_uframes_t lowest = MIN_PERIOD_FRAMES, highest = MAX_PERIOD_FRAMES;
    pcm->period_frames = pcm->wished_period_frames = negotiate_period_wish(s->host, pcm);
    snd_pcm_hw_params_set_periods_min(pcm->handle, s->trial, &(unsigned){2}, NULL);
    if (snd_pcm_hw_params_set_period_size_minmax(pcm->handle, s->trial, &lowest, NULL, &highest,
                                                 NULL) < 0)
        return false;
    highest = pcm->period_frames;
    if (!s->host->config->period_frames && s->host->period_hint_s > 0)
        snd_pcm_hw_params_set_period_size_max(pcm->handle, s->trial, &highest, NULL);
    return snd_pcm_hw_params_set_period_size_near(pcm->handle, s->trial, &pcm->period_frames,
                                                  NULL) == 0;
}

/* Returns how many periods the buffer has by default. USB playback needs two packets to spare,
 * since the bus may wake us one packet late, and then takes the next packet whole. It also
 * needs a millisecond, since a transfer that comes late loses packets, and no xrun tells of it. */
static snd_pcm_uframes_t default_periods(const struct pcm *pcm)
{
    double period_s = (double)pcm->period_frames / pcm->rate_hz;
    if (pcm->captures)
        return 2 + (unsigned)(CAPTURE_BUFFER_S * pcm->rate_hz) / pcm->period_frames;
    if (pcm->is_desktop)
        return DESKTOP_PERIODS;
    double spare_s = pcm->is_usb ? fmax(2 * pcm->packet_s, MIN_USB_SPARE_S) : 0;
    return 1 + (snd_pcm_uframes_t)fmax(ceil(spare_s / period_s), 1);
}

/* Chooses the buffer. Some cards have only one size, and some give both directions that of the
 * first to open. Playback then fills no more of it than was wanted. */
static void agree_buffer(struct search *s)
{
    struct pcm *pcm = s->pcm;
    snd_pcm_uframes_t periods =
        s->host->config->periods ? s->host->config->periods : s->host->grown_periods;
    if (!periods)
        periods = default_periods(pcm);
    snd_pcm_uframes_t wanted = periods * pcm->period_frames, lowest = wanted;
    pcm->buffer_frames = wanted;
    snd_pcm_hw_params_set_buffer_size_min(pcm->handle, s->trial, &lowest);
    snd_pcm_hw_params_set_buffer_size_near(pcm->handle, s->trial, &pcm->buffer_frames);
    pcm->fill_frames = pcm->captures ? pcm->buffer_frames : min_size(wanted, pcm->buffer_frames);
    pcm->grown_frames = 0;
    if (s->host->grown_periods && !pcm->captures)
        pcm->grown_frames = pcm->fill_frames -
                            min_size(default_periods(pcm) * pcm->period_frames, pcm->fill_frames);
}

/* Applies the hardware parameters, and then our software parameters. Returns 0 or ALSA's error. */
static int install(struct pcm *pcm, snd_pcm_hw_params_t *params)
{
    snd_pcm_sw_params_t *software = NULL;
    int error = snd_pcm_hw_params(pcm->handle, params);
    if (!error)
        error = snd_pcm_sw_params_malloc(&software);
    if (error)
        return error;
    snd_pcm_hw_params_get_period_size(params, &pcm->period_frames, NULL);
    snd_pcm_hw_params_get_buffer_size(params, &pcm->buffer_frames);
    pcm->fill_frames = min_size(pcm->fill_frames, pcm->buffer_frames);
    snd_pcm_sw_params_current(pcm->handle, software);
    /* The stream must never start by itself. The usual value for that, the boundary, overflows
     * in the pulse plugin. */
    snd_pcm_sw_params_set_start_threshold(pcm->handle, software, 2 * pcm->buffer_frames);
    snd_pcm_sw_params_set_avail_min(pcm->handle, software,
                                    pcm->buffer_frames - pcm->fill_frames + pcm->period_frames);
    error = snd_pcm_sw_params(pcm->handle, software);
    /* in a call of its own, since dmix refuses any clock but its own */
    if (!error && pcm->is_usb) {
        snd_pcm_sw_params_set_tstamp_mode(pcm->handle, software, SND_PCM_TSTAMP_ENABLE);
        snd_pcm_sw_params_set_tstamp_type(pcm->handle, software, SND_PCM_TSTAMP_TYPE_MONOTONIC_RAW);
        pcm->has_stamps = snd_pcm_sw_params(pcm->handle, software) == 0;
    }
    snd_pcm_sw_params_free(software);
    return error;
}

static bool try_combination(struct search *s)
{
    struct pcm *pcm = s->pcm;
    snd_pcm_hw_params_copy(s->trial, s->all);
    if (snd_pcm_hw_params_set_rate(pcm->handle, s->trial, pcm->rate_hz, 0) < 0 ||
        snd_pcm_hw_params_set_channels(pcm->handle, s->trial, pcm->channels) < 0)
        return reach(s, LACKS_CHANNELS);
    if (snd_pcm_hw_params_set_format(pcm->handle, s->trial, alsa_format(pcm->layout)) < 0 ||
        !agree_access(s))
        return reach(s, LACKS_FORMAT);
    if (!agree_period(s))
        return reach(s, LACKS_PERIOD);
    agree_buffer(s);
    s->error = install(pcm, s->trial);
    s->refusals += s->error < 0;
    return reach(s, s->error < 0 ? REFUSED : AGREED);
}

/* Tries the formats from the most exact. On snd-aloop 16 bits come first, since players must be
 * able to use what we choose. */
static bool try_formats(struct search *s)
{
    enum sample_format wanted = s->host->config->format;
    s->pcm->layout = (struct sample_layout){FORMAT_S16, false};
    if (!wanted && s->pcm->is_loopback && s->pcm->captures && try_combination(s))
        return true;
    for (enum sample_format format = FORMAT_FLOAT; format <= FORMAT_S16; format++) {
        for (unsigned big = 0; big < 2 && (wanted == FORMAT_AUTO || wanted == format); big++) {
            s->pcm->layout = (struct sample_layout){format, big};
            if (try_combination(s))
                return true;
        }
    }
    return false;
}

/* Some cards open only with all their channels, so larger counts are tried too. */
static bool try_rate(struct search *s, unsigned rate_hz)
{
    unsigned max = caps_max_channels(s->pcm->handle, s->all, rate_hz);
    if (!max || rate_hz < MIN_RATE_HZ || rate_hz > MAX_RATE_HZ)
        return false;
    reach(s, LACKS_CHANNELS);
    s->pcm->rate_hz = rate_hz;
    s->pcm->max_channels = max;
    unsigned wanted = (unsigned)min_size(s->host->spec->channels_wanted, max);
    for (unsigned count = wanted > s->channels_needed ? wanted : s->channels_needed;
         count <= max && count <= 4 * MAX_CHANNELS; count++) {
        s->pcm->channels = count;
        if (try_formats(s))
            return true;
    }
    return false;
}

/* Takes the rate nearest to `wanted_hz` out of the list. */
static unsigned take_nearest(unsigned *rates_hz, size_t *count, unsigned wanted_hz)
{
    size_t best = 0;
    for (size_t i = 1; i < *count; i++)
        if (fabs((double)rates_hz[i] - wanted_hz) < fabs((double)rates_hz[best] - wanted_hz))
            best = i;
    unsigned rate_hz = rates_hz[best];
    rates_hz[best] = rates_hz[--*count];
    return rate_hz;
}

/* Tries the configured rate; or, if there is none, all rates from the nearest to the source's or to
 * 48 kHz. If the card lacks the configured rate, the nearest will still do in two cases. Through a
 * plug the rate is only a wish. And an uncommon rate may be the true rate of a card that claims
 * another, which will be measured. */
static void try_rates(struct search *s)
{
    unsigned rates_hz[MAX_RATES], wanted_hz = s->host->config->rate_hz;
    size_t count = caps_rates(s->pcm->handle, s->all, rates_hz);
    unsigned preferred_hz = s->pcm->rate_hint_hz ? s->pcm->rate_hint_hz : DEFAULT_RATE_HZ;
    if (wanted_hz && (try_rate(s, wanted_hz) || s->furthest > LACKS_RATE))
        return;
    while (count) {
        unsigned rate_hz = take_nearest(rates_hz, &count, wanted_hz ? wanted_hz : preferred_hz);
        bool may_be_false =
            !rate_is_common(wanted_hz) && fabs((double)wanted_hz / rate_hz - 1) < MAX_FALSE_RATE;
        if ((!wanted_hz || s->pcm->has_plug || may_be_false) && try_rate(s, rate_hz))
            return;
    }
}

enum outcome negotiate(struct pcm *pcm, snd_pcm_hw_params_t *all, const struct backend_host *host,
                       int *error)
{
    struct search s = {.pcm = pcm, .host = host, .all = all};
    *error = snd_pcm_hw_params_malloc(&s.trial);
    if (*error)
        return REFUSED;
    pcm->rate_hint_hz = host->rate_hint_hz;
    s.channels_needed = host->spec->channels_needed;
    if (host->spec->demand != DEMAND_EXACT || pcm->follows_player)
        s.channels_needed =
            (unsigned)min_size(s.channels_needed, caps_max_channels(pcm->handle, all, 0));
    try_rates(&s);
    if (s.furthest == LACKS_CHANNELS && host->spec->demand == DEMAND_NONE) {
        s.channels_needed = 1;
        try_rates(&s);
    }
    snd_pcm_hw_params_free(s.trial);
    *error = s.error;
    return s.furthest;
}
