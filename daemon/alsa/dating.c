#include "alsa/dating.h"

#include <math.h>

#include "common/now.h"

#define SETTLING_S 0.06 /* the bus's queue fills in a third of this */
#define MEAN_OVER_S 1.0
#define NOTABLE_S 0.5e-3 /* each change of latency makes JACK work through its whole graph */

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

REALTIME void pcm_dating_read(struct pcm_dating *d, const struct pcm *pcm, snd_pcm_sframes_t ready)
{
    int64_t period = (int64_t)pcm->period_frames;
    snd_pcm_sframes_t held = pcm->captures ? ready : (snd_pcm_sframes_t)pcm->fill_frames - ready,
                      delay;
    d->woke_ns = now_ns();
    d->ready_ns = d->woke_ns - ns_of(pcm, ready - period);
    if (snd_pcm_delay(pcm->handle, &delay) < 0)
        return;
    int64_t asked_ns = now_ns();
    note_hidden(d, pcm, delay > held ? delay - held : 0);
    if (dates_by_delay(pcm))
        d->ready_ns =
            asked_ns + ns_of(pcm, delay + period - (int64_t)pcm->fill_frames - d->hidden_frames);
}

REALTIME struct cycle pcm_dating_next(struct pcm_dating *d, const struct pcm *pcm)
{
    struct cycle cycle = {
        .time_ns = d->ready_ns,
        .rate_hz = pcm->rate_hz,
        .frames = (uint32_t)pcm->period_frames,
        .rough = dates_by_delay(pcm) && !d->settled,
        .waited_s = 1e-9F * (float)(d->woke_ns - d->ready_ns),
        .grain_s = pcm->is_usb ? 1.0F / (float)pcm->rate_hz : 0,
    };
    d->ready_ns += ns_of(pcm, cycle.frames);
    return cycle;
}

/* A period is captured before it is ready, and played after the rest of what was written. */
REALTIME double pcm_dating_latency_s(const struct pcm_dating *d, const struct pcm *pcm)
{
    size_t frames = pcm->captures ? pcm->period_frames : pcm->fill_frames - pcm->period_frames;
    return ((double)frames + (double)d->hidden_frames) / pcm->rate_hz;
}
