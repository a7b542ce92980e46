/* An ALSA stream as one end of a bridge. */
#include <math.h>

#include "backend/alsa/caps.h"
#include "backend/alsa/device.h"
#include "backend/alsa/list.h"
#include "backend/alsa/negotiate.h"
#include "backend/alsa/stream.h"
#include "backend/rtkit.h"
#include "common/now.h"

struct alsa_end {
    struct stream *stream;
    double opened_s;
    struct rtkit_plea plea;
};

static void *open_end(struct endpoint_host *host, struct message *why, double *retry_s)
{
    static struct alsa_end end;
    struct pcm pcm = {0};
    if (!pcm_open(&pcm, host, why, retry_s))
        return NULL;
    host->report->by_pointer = true;
    end = (struct alsa_end){.opened_s = now_s()};
    end.stream = stream_start(host, &pcm);
    if (end.stream)
        return &end;
    pcm_explain(host, -ENOMEM, why);
    return NULL;
}

static void explain_idleness(const struct endpoint_host *host, struct message *why)
{
    message_set_end(why, host->config, "is open, but %s no audio",
                    host->side == FROM ? "delivers" : "takes");
}

/* A plugin offers channels that it would only make up. */
static void note_shortfall(const struct pcm *pcm, const struct endpoint_host *host,
                           struct message *why)
{
    const struct bridge_config *bridge = host->bridge;
    unsigned own = pcm->is_card ? pcm->max_channels : pcm->channels;
    bool is_unasked =
        bridge->channel_rule == CHANNELS_ALL ||
        (bridge->channel_rule == CHANNELS_UP_TO && !host_peer_config(host)->port_count);
    if (pcm->captures && is_unasked && own > host->channels) {
        message_set_end(why, host->config, "has %u channels, and all but the first %u are left out",
                        own, host->channels);
        if (bridge->channel_rule == CHANNELS_UP_TO)
            message_add(why, "; set channels, or choose with from_channels");
    } else if (bridge->channel_rule == CHANNELS_WISHED &&
               host->report->channels_offered < bridge->channels) {
        message_set_end(why, host->config, "has only %u of the %u channels that were asked for",
                        own, bridge->channels);
    } else if (rate_is_common(host->config->rate_hz) && host->config->rate_hz != pcm->rate_hz) {
        message_set_end(why, host->config, "lacks %u Hz, and runs at %u", host->config->rate_hz,
                        pcm->rate_hz);
    }
}

static enum endpoint_health tend_end(void *endpoint, struct message *why)
{
    struct alsa_end *end = endpoint;
    const struct stream *s = end->stream;
    const struct endpoint_host *host = s->host;
    int error = s->error;
    if (error == -ESTALE)
        return ENDPOINT_STALE;
    if (error == -ETIME)
        explain_idleness(host, why);
    else if (error == -EPIPE)
        message_set_end(why, host->config,
                        "keeps running out of buffer; reopening it with more periods");
    else if (error)
        pcm_explain(host, error, why);
    if (error)
        return error == -EPIPE || error == -ENOSPC || error == -ETIME || error == -ENODATA
                   ? ENDPOINT_STALE
                   : ENDPOINT_LOST;

    /* Only a stream that has moved asks, so that one that keeps failing uses up no allowance. */
    host->report->realtime = s->moved_ns && rtkit_tend(&end->plea, s->thread_id);
    if (now_s() - fmax(1e-9 * (double)s->moved_ns, end->opened_s) >
        STREAM_IDLE_AFTER_S + 2 * stream_period_s(s)) {
        explain_idleness(host, why);
        return ENDPOINT_IDLE;
    }
    if (s->moved_ns)
        note_shortfall(&s->pcm, host, why);
    return s->moved_ns ? ENDPOINT_RUNNING : ENDPOINT_IDLE;
}

static void close_end(void *endpoint)
{
    struct stream *s = ((struct alsa_end *)endpoint)->stream;
    if (!s->pcm.captures && !s->error) /* the last fade is still on its way */
        sleep_s(fmin(s->host->report->external_latency_s[0] + stream_period_s(s),
                     STREAM_MAX_AUTO_BUFFER_S));
    stream_stop(s);
}

const struct endpoint_ops alsa_endpoint = {open_end, tend_end, close_end, pcm_list};
