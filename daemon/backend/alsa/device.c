#include "backend/alsa/device.h"

#include "backend/alsa/address.h"
#include "backend/alsa/caps.h"
#include "backend/alsa/gadget.h"
#include "backend/alsa/loopback.h"
#include "backend/alsa/negotiate.h"
#include "ipc/memory.h"

#define UNSUITABLE_RETRY_S 1

/* Left to itself, the plug layer mixes channels, resamples badly, and truncates without dither. So
 * it is first forbidden to convert anything. But that reaches every plug in a chain, and an inner
 * one may have to convert, so the bans are lifted one by one. */
static const int open_modes[] = {
    SND_PCM_NO_AUTO_CHANNELS | SND_PCM_NO_AUTO_RESAMPLE | SND_PCM_NO_AUTO_FORMAT,
    SND_PCM_NO_AUTO_CHANNELS | SND_PCM_NO_AUTO_RESAMPLE,
    SND_PCM_NO_AUTO_RESAMPLE,
    SND_PCM_NO_AUTO_CHANNELS,
    0,
};

/* What alsa-lib has said since the last attempt to open began.
 * Only the thread that opens reads it. */
static _Thread_local struct message library_errors;

static void PRINTF_LIKE(5)
    keep_error(const char *file, int line, const char *function, int error, const char *format, ...)
{
    char text[200];
    va_list arguments;
    (void)file, (void)line, (void)function, (void)error;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    if (strlen(library_errors.text) < sizeof text && !strstr(library_errors.text, text))
        message_add(&library_errors, "%s%s", library_errors.text[0] ? ". " : "", text);
}

void pcm_silence_library(void)
{
    snd_lib_error_set_handler(keep_error);
}

/* Fills in what kind of device the open stream is on. */
static void identify(struct pcm *pcm)
{
    snd_pcm_info_t *info;
    struct sound_card known;
    int card = -1;
    if (snd_pcm_info_malloc(&info) == 0 && snd_pcm_info(pcm->handle, info) == 0)
        card = snd_pcm_info_get_card(info);
    snd_pcm_info_free(info);
    pcm->captures = snd_pcm_stream(pcm->handle) == SND_PCM_STREAM_CAPTURE;
    pcm->is_card = card >= 0;
    bool is_known = card >= 0 && card_read(card, &known);
    pcm->is_usb = is_known && known.is_usb;
    pcm->is_loopback = is_known && known.is_loopback;
    struct timespec jiffy;
    if (pcm->is_loopback && clock_getres(CLOCK_MONOTONIC_COARSE, &jiffy) == 0)
        pcm->jiffy_s = 1e-9 * (double)jiffy.tv_nsec;
    pcm->packet_s = pcm->is_usb ? known.packet_s : 0;
}

/* Names the program that has the stream open; and its bridge, if it is a worker of Vernier's. */
static void explain_busy(const struct backend_host *host, struct message *why)
{
    const struct device_lookup *lookup = &host->status->end.lookup;
    pid_t owner =
        lookup->has_card
            ? stream_owner((struct stream_id){lookup->card, lookup->device, host->side == FROM})
            : 0;
    char program[32] = "", bridge[NAME_BYTES];
    if (owner)
        program_name(owner, program, sizeof program);
    message_set_end(why, host->config, "is busy; %s has it open",
                    *program ? program : "another program");
    if (owner && link_memory_bridge_of(owner, bridge))
        message_add(why, ", for the bridge \"%s\"", bridge);
}

static enum open_error open_error_of(int error)
{
    if (error == -ENODATA)
        return OPEN_ERROR_NO_PLAYER;
    if (error == -ENODEV || error == -ENOENT || error == -ENXIO)
        return OPEN_ERROR_ABSENT;
    return error == -EBUSY || error == -EAGAIN ? OPEN_ERROR_BUSY : OPEN_ERROR_OTHER;
}

void pcm_explain(const struct backend_host *host, int error, struct message *why)
{
    const struct end_config *end = host->config;
    host->status->end.open_error = open_error_of(error);
    if (open_error_of(error) == OPEN_ERROR_BUSY)
        explain_busy(host, why);
    else if (open_error_of(error) == OPEN_ERROR_ABSENT)
        message_set_end(why, end, "is not there for %s; `vernierctl devices` lists those that are",
                        host->side == FROM ? "capture" : "playback");
    else if (error == -ENODATA)
        message_set_end(why, end, "waits for a player");
    else if (error == -EACCES)
        message_set_end(why, end, "may not be opened by this user; join the group \"audio\"");
    else if (error == -EPERM)
        message_set_end(
            why, end, "is forbidden by the sandbox; check DeviceAllow in the unit, and restart it");
    else if (error == -ESTRPIPE)
        message_set_end(why, end, "is suspended");
    else if (error == -ENOSPC)
        message_set_end(
            why, end,
            "cannot start, as when its USB bus lacks the bandwidth; move it to a port of its own");
    else
        message_set_end(why, end, "fails: %s", snd_strerror(error));
    if (error == -ENOSPC)
        advise(why, host->spec->is_of_card, ", or lower %s_rate", side_name(host->side));
}

static void explain_format(const struct pcm *pcm, snd_pcm_hw_params_t *all,
                           const struct backend_host *host, const struct pcm_address *address,
                           struct message *why)
{
    enum sample_format wanted = host->config->format;
    message_set_end(why, host->config, "lacks %s%s; it has",
                    wanted ? "the format " : "every format that Vernier takes",
                    wanted ? sample_format_name(wanted) : "");
    caps_add_formats(why, pcm->handle, all);
    if (caps_only_iec958(pcm->handle, all)) {
        struct sound_card card;
        advise(why, host->spec->is_of_card, ": use alsa:hdmi:CARD=%s",
               card_read(address->lookup.card, &card) ? card.id : "NAME");
    } else if (wanted) {
        message_add(why, ": leave out %s_format", side_name(host->side));
    } else {
        advise(why, host->spec->is_of_card, ": use alsa:plug:'%s'", address->name);
    }
}

/* Says which rate, channel or period the device lacks, and what it has instead. */
static void explain_lack(enum outcome outcome, const struct pcm *pcm, snd_pcm_hw_params_t *all,
                         const struct backend_host *host, struct message *why)
{
    const struct end_config *end = host->config;
    const char *side = side_name(host->side);
    unsigned needed = host->spec->channels_needed, highest = caps_max_channels(pcm->handle, all, 0);
    snd_pcm_uframes_t shortest = 0, longest = 0;
    if (outcome == LACKS_RATE) {
        if (end->rate_hz)
            message_set_end(why, end, "cannot run at %u Hz; it has ", end->rate_hz);
        else
            message_set_end(why, end, "cannot run at any rate from %d to %d Hz; it has ",
                            MIN_RATE_HZ, MAX_RATE_HZ);
        caps_add_rates(why, pcm->handle, all);
        if (end->rate_hz)
            message_add(why, ": set %s_rate to one, or leave it out", side);
    } else if (outcome == LACKS_CHANNELS && needed > highest &&
               host->spec->demand == DEMAND_EXACT) {
        message_set_end(why, end,
                        "has no channel %u; it has %u channel%s: set channels or %s_channels",
                        needed, highest, highest == 1 ? "" : "s", side);
    } else if (outcome == LACKS_CHANNELS) {
        message_set_end(why, end, "has no channel %u at that rate; it has ",
                        needed < highest ? needed : highest);
        caps_add_channels(why, pcm->handle, all);
        message_add(why, ": change %s_rate", side);
    } else {
        snd_pcm_hw_params_get_period_size_min(all, &shortest, NULL);
        snd_pcm_hw_params_get_period_size_max(all, &longest, NULL);
        message_set_end(why, end, "has periods of %lu to %lu frames; the limits are %d to %d",
                        shortest, longest, MIN_PERIOD_FRAMES, MAX_PERIOD_FRAMES);
    }
}

/* Finds the real cause of a failed open. alsa-lib looks a card's name up through the control
 * devices, and if it may not open those, it says that there is no such card. */
static int cause_of(int error)
{
    struct sound_card cards[MAX_CARDS];
    int cause = error;
    for (size_t i = error == -ENODEV || error == -ENOENT ? cards_list(cards) : 0; i-- > 0;) {
        int fd = card_open_control(cards[i].number);
        if (fd >= 0) {
            close(fd);
            return error;
        }
        cause = fd == -EPERM || fd == -EACCES ? fd : cause;
    }
    return cause;
}

/* Unless the card is simply away or busy, the cause may be a mistake in asound.conf, which only
 * alsa-lib can name. */
static void explain_failed_open(const struct backend_host *host, const struct pcm_address *address,
                                int error, struct message *why)
{
    pcm_explain(host, cause_of(error), why);
    if (library_errors.text[0] && host->status->end.open_error != OPEN_ERROR_BUSY &&
        (!address->is_card || address->lookup.has_card))
        message_add(why, "; alsa-lib says: %s", library_errors.text);
}

/* Returns true, and says so, if the device is snd-aloop and no player runs on it. */
static bool awaits_player(struct backend_host *host, struct message *why, double *retry_s)
{
    if (loopback_player() != PLAYER_ABSENT)
        return false;
    pcm_explain(host, -ENODATA, why);
    host->descriptor = loopback_descriptor();
    *retry_s = RETRY_ON_EVENT;
    if (!host->status->end.caps.channels) /* until a player comes, `channels = all` means stereo */
        host->status->end.caps = (struct device_caps){.channels = 2,
                                                      .channels_at_any_rate = 2,
                                                      .own_channels = 2,
                                                      .is_loopback = true,
                                                      .follows_player = true};
    return true;
}

/* ALSA's usual order has the rear pair after the front pair, but a USB card has
 * the centre there. */
static bool has_centre_third(snd_pcm_t *handle)
{
    snd_pcm_chmap_t *map = snd_pcm_get_chmap(handle);
    bool has = map && map->channels > 2 && (map->pos[2] & SND_CHMAP_POSITION_MASK) == SND_CHMAP_FC;
    free(map);
    return has;
}

/* Tells the supervisor what the device can do.
 * A plugin offers channels that it would only make up. */
static void report_caps(const struct pcm *pcm, snd_pcm_hw_params_t *all, bool is_agreed,
                        struct end_status *status)
{
    status->caps = caps_of(pcm, all);
    if (!is_agreed)
        return;
    status->caps.channels = pcm->max_channels;
    status->caps.own_channels = pcm->is_card ? pcm->max_channels : pcm->channels;
    status->caps.has_usb_order = has_centre_third(pcm->handle);
    status->open_channels = pcm->channels;
    status->format = pcm->layout.format;
    status->buffer_growth_s = (double)pcm->grown_frames / pcm->rate_hz;
}

/* Opens the device with these mode flags, and negotiates. Unless that is agreed, the device is
 * closed again. */
static enum outcome open_as(struct pcm *pcm, struct backend_host *host,
                            const struct pcm_address *address, int mode, struct message *why,
                            double *retry_s)
{
    snd_pcm_hw_params_t *all = NULL;
    snd_pcm_stream_t stream = host->side == FROM ? SND_PCM_STREAM_CAPTURE : SND_PCM_STREAM_PLAYBACK;
    library_errors.text[0] = '\0';
    int error = snd_pcm_open(&pcm->handle, address->name, stream, mode);
    if (error < 0) {
        explain_failed_open(host, address, error, why);
        if (address->is_card && host->status->end.open_error != OPEN_ERROR_OTHER)
            *retry_s = RETRY_ON_EVENT;
        return REFUSED;
    }
    identify(pcm);
    pcm->has_plug = address->has_plug;
    pcm->is_desktop = address->is_desktop;
    pcm->lacks_clock = address->lacks_clock;
    if (pcm->is_loopback && pcm->captures && !address->lookup.is_multi_client &&
        !host->config->rate_hz && !host->config->format) {
        loopback_watch(pcm->handle);
        pcm->follows_player = loopback_descriptor() >= 0;
        pcm->must_be_planar = loopback_player_is_planar();
    }
    if (awaits_player(host, why, retry_s)) {
        snd_pcm_close(pcm->handle);
        return REFUSED;
    }
    host->status->end.open_error = OPEN_ERROR_OTHER;
    error = snd_pcm_hw_params_malloc(&all);
    if (!error)
        error = snd_pcm_hw_params_any(pcm->handle, all);
    enum outcome outcome = error == -EINVAL && pcm->has_plug ? MUST_CONVERT : REFUSED;
    if (error >= 0) {
        outcome = negotiate(pcm, all, host, &error);
        report_caps(pcm, all, outcome == AGREED, &host->status->end);
    }
    if (outcome == REFUSED || outcome == MUST_CONVERT)
        pcm_explain(host, error == -EPIPE ? -ENOSPC : error, why);
    else if (outcome == LACKS_FORMAT)
        explain_format(pcm, all, host, address, why);
    else if (outcome < REFUSED)
        explain_lack(outcome, pcm, all, host, why);
    else
        why->text[0] = '\0';
    snd_pcm_hw_params_free(all);
    if (outcome != AGREED) {
        *retry_s = UNSUITABLE_RETRY_S;
        snd_pcm_close(pcm->handle);
    }
    return outcome;
}

bool pcm_open(struct pcm *pcm, struct backend_host *host, struct message *why, double *retry_s)
{
    struct pcm_address address;
    host->descriptor = -1;
    if (!host->is_suspended && awaits_player(host, why, retry_s))
        return false;
    pcm_silence_library();
    bool found = pcm_address_find(&address, host->config, host->side == FROM, why);
    host->status->end.lookup = address.lookup;
    gadget_watch(host, host->side == FROM && address.lookup.has_card ? address.lookup.card : -1);
    if (found && host->is_suspended && address.is_card && !address.lookup.has_card)
        pcm_explain(host, -ENODEV, why);
    else if (!found || host->is_suspended)
        host->status->end.open_error = found ? OPEN_ERROR_OTHER : OPEN_ERROR_ABSENT;
    if (!found || host->is_suspended) {
        *retry_s = RETRY_ON_EVENT;
        return false;
    }
    enum outcome outcome = MUST_CONVERT;
    for (size_t i = 0;
         i < COUNT(open_modes) && (outcome == MUST_CONVERT || (outcome == LACKS_FORMAT && i == 1));
         i++)
        outcome = open_as(pcm, host, &address, SND_PCM_NONBLOCK | open_modes[i], why, retry_s);
    return outcome == AGREED;
}
