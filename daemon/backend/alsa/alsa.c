/* The backend for an end that is an ALSA stream. */
#include <math.h>

#include "backend/alsa/caps.h"
#include "backend/alsa/device.h"
#include "backend/alsa/gadget.h"
#include "backend/alsa/list.h"
#include "backend/alsa/negotiate.h"
#include "backend/alsa/stream.h"
#include "backend/rtkit.h"
#include "common/now.h"

struct alsa_end {
    struct stream *stream;
    double opened_s;
    unsigned computers_hz; /* a gadget's rate when it was opened, or 0 */
};

static void *open_end(struct backend_host *host, struct message *why, double *retry_s)
{
    static struct alsa_end end;
    struct pcm pcm = {0};
    if (!pcm_open(&pcm, host, why, retry_s))
        return NULL;
    host->status->end.by_pointer = true;
    end = (struct alsa_end){.opened_s = now_s(), .computers_hz = gadget_update(host)};
    end.stream = stream_start(host, &pcm);
    if (end.stream)
        return &end;
    pcm_explain(host, -ENOMEM, why);
    return NULL;
}

static void explain_idleness(const struct backend_host *host, struct message *why)
{
    message_set_end(why, host->config, "is open, but %s no audio",
                    host->side == FROM ? "delivers" : "takes");
}

/* Tells every link the stream's latency. */
static void report_latency(const struct stream *s)
{
    double latency_s = s->latency_s;
    for (size_t i = 0; i < s->host->command->link_count; i++) {
        struct link_status *link = &s->host->status->links[i];
        link->external_latency_s[0] = link->external_latency_s[1] = link->device_latency_s =
            latency_s;
    }
}

/* Says why the audio thread has ended. Returns whether opening the device again may help. */
static bool explain_stop(const struct backend_host *host, int error, struct message *why)
{
    if (error == -ETIME)
        explain_idleness(host, why);
    else if (error == -EPIPE)
        message_set_end(why, host->config,
                        "keeps running out of buffer; reopening it with more periods");
    else if (error != -ESTALE)
        pcm_explain(host, error, why);
    return error == -ESTALE || error == -EPIPE || error == -ENOSPC || error == -ETIME ||
           error == -ENODATA;
}

static enum end_state poll_end(void *handle, struct message *why)
{
    struct alsa_end *end = handle;
    const struct stream *s = end->stream;
    struct backend_host *host = s->host;
    int error = s->error;
    unsigned computers_hz = gadget_update(host);
    if (computers_hz && computers_hz != s->pcm.rate_hz && computers_hz != end->computers_hz) {
        message_set_end(why, host->config, "has changed to %u Hz; opening it again", computers_hz);
        return END_MUST_REOPEN;
    }
    if (error)
        return explain_stop(host, error, why) ? END_MUST_REOPEN : END_LOST;

    /* Only a stream that has moved asks rtkit, so one that keeps failing uses up no allowance. */
    host->status->end.is_realtime = s->moved_ns && rtkit_ensure(&host->rtkit[0], s->thread_id);
    report_latency(s);
    if (now_s() - fmax(1e-9 * (double)s->moved_ns, end->opened_s) >
        STREAM_IDLE_AFTER_S + 2 * stream_period_s(s)) {
        explain_idleness(host, why);
        return END_IDLE;
    }
    if (!s->moved_ns)
        return END_IDLE;
    if (s->is_bitstream)
        message_set_end(why, host->config,
                        "carries compressed audio, such as Dolby Digital, which is muted; set its "
                        "source to PCM");
    else if (rate_is_common(host->config->rate_hz) && host->config->rate_hz != s->pcm.rate_hz)
        message_set_end(why, host->config, "lacks %u Hz, and runs at %u", host->config->rate_hz,
                        s->pcm.rate_hz);
    return END_RUNNING;
}

static void close_end(void *handle)
{
    struct stream *s = ((struct alsa_end *)handle)->stream;
    if (!s->pcm.captures && !s->error) /* the last fade is still in the card's buffer */
        sleep_s(fmin(s->latency_s + stream_period_s(s), STREAM_MAX_AUTO_BUFFER_S));
    stream_stop(s);
}

const struct backend alsa_backend = {
    .open = open_end, .poll = poll_end, .close = close_end, .list = pcm_list, .is_device = true};
