#include "alsa/dating.h"

#include <math.h>

#include "common/now.h"
#include "endpoint/usb_delay.h"

#define SETTLING_S 0.06 /* the bus's queue fills in a third of this */
#define MEAN_OVER_S 1.0
#define NOTABLE_S 0.5e-3 /* each change of latency makes JACK work through its whole graph */

#define STALE_STAMP_NS 10000000 /* no transfer is longer */

REALTIME static bool dates_by_delay(const struct pcm *pcm)
{
    return pcm->is_card && !pcm->captures;
}

REALTIME static int64_t ns_of(const struct pcm *pcm, int64_t frames)
{
    return frames * 1000000000 / pcm->rate_hz;
}

/* When dating by the delay, any constant makes the reported latency true. The most that the driver
 * holds keeps the dates from being later than the wake-ups. */
REALTIME static void note_hidden(struct pcm_dating *d, const struct pcm *pcm, int64_t hidden)
{
    double now = 1e-9 * (double)d->woke_ns, period_s = (double)pcm->period_frames / pcm->rate_hz;
    if (d->since_s == 0) {
        d->since_s = now;
        d->mean_hidden_frames = (double)hidden;
    }
    d->mean_hidden_frames +=
        ((double)hidden - d->mean_hidden_frames) * fmin(period_s / MEAN_OVER_S, 1);
    if (dates_by_delay(pcm) && !d->settled)
        d->hidden_frames = hidden > d->hidden_frames ? hidden : d->hidden_frames;
    else if (!dates_by_delay(pcm) &&
             fabs(d->mean_hidden_frames - (double)d->hidden_frames) > NOTABLE_S * pcm->rate_hz)
        d->hidden_frames = llround(d->mean_hidden_frames);
    d->settled |= !dates_by_delay(pcm) || now - d->since_s > SETTLING_S;
}

REALTIME snd_pcm_sframes_t pcm_read(const struct pcm *pcm, struct pcm_reading *r)
{
    snd_pcm_uframes_t stamped = 0;
    snd_htimestamp_t stamp = {0};
    snd_pcm_sframes_t unused = (snd_pcm_sframes_t)(pcm->buffer_frames - pcm->fill_frames),
                      delay = 0;
    bool has_stamp = pcm->has_stamps && snd_pcm_htimestamp(pcm->handle, &stamped, &stamp) == 0;
    snd_pcm_sframes_t avail = snd_pcm_avail(pcm->handle);
    *r = (struct pcm_reading){.woke_ns = now_ns()};
    if (avail < 0 || (snd_pcm_uframes_t)avail > pcm->buffer_frames)
        return avail < 0 ? avail : -EPIPE;
    int64_t stamp_ns = (int64_t)stamp.tv_sec * 1000000000 + stamp.tv_nsec;
    if (has_stamp && stamped == (snd_pcm_uframes_t)avail && stamp_ns <= r->woke_ns &&
        r->woke_ns - stamp_ns < STALE_STAMP_NS)
        r->moved_ns = stamp_ns;
    r->asked_ns = snd_pcm_delay(pcm->handle, &delay) == 0 ? now_ns() : 0;
    r->delay_frames = delay;
    r->ready_frames = avail > unused ? avail - unused : 0;
    return (snd_pcm_sframes_t)r->ready_frames;
}

REALTIME static void date_by_delay(struct pcm_dating *d, const struct pcm *pcm,
                                   const struct pcm_reading *r)
{
    int64_t period = (int64_t)pcm->period_frames, late_ns = r->asked_ns - r->moved_ns;
    d->ready_ns =
        (late_ns < USB_FRAME_NS ? r->moved_ns : r->asked_ns) +
        ns_of(pcm, r->delay_frames + period - (int64_t)pcm->fill_frames - d->hidden_frames);
    d->usual_ns = d->settled ? d->usual_ns : 0;
    d->early = pcm->is_usb &&
               usb_date_is_early(&d->usual_ns, ns_of(pcm, d->frames_since), d->ready_ns, late_ns);
    d->frames_since = 0;
}

REALTIME void pcm_dating_take(struct pcm_dating *d, const struct pcm *pcm,
                              const struct pcm_reading *r)
{
    int64_t period = (int64_t)pcm->period_frames, fill = (int64_t)pcm->fill_frames;
    int64_t held = pcm->captures ? r->ready_frames : fill - r->ready_frames;
    d->woke_ns = r->woke_ns;
    d->ready_ns = (r->moved_ns ? r->moved_ns : r->woke_ns) - ns_of(pcm, r->ready_frames - period);
    if (!r->asked_ns)
        return;
    note_hidden(d, pcm, r->delay_frames > held ? r->delay_frames - held : 0);
    if (dates_by_delay(pcm))
        date_by_delay(d, pcm, r);
}

REALTIME struct cycle pcm_dating_next(struct pcm_dating *d, const struct pcm *pcm)
{
    struct cycle cycle = {
        .time_ns = d->ready_ns,
        .rate_hz = pcm->rate_hz,
        .frames = (uint32_t)pcm->period_frames,
        .rough = dates_by_delay(pcm) && (!d->settled || d->early),
        .waited_s = 1e-9F * (float)(d->woke_ns - d->ready_ns),
        .grain_s = pcm->is_usb ? 1.0F / (float)pcm->rate_hz : 0,
    };
    d->ready_ns += ns_of(pcm, cycle.frames);
    d->frames_since += cycle.frames;
    return cycle;
}

/* A period is captured before it is ready, and played after the rest of what was written. */
REALTIME double pcm_dating_latency_s(const struct pcm_dating *d, const struct pcm *pcm)
{
    size_t frames = pcm->captures ? pcm->period_frames : pcm->fill_frames - pcm->period_frames;
    return ((double)frames + (double)d->hidden_frames) / pcm->rate_hz;
}
