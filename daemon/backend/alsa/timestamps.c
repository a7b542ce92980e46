#include "backend/alsa/timestamps.h"

#include <math.h>

#include "backend/realtime.h"
#include "common/now.h"

#define SETTLING_S 0.03    /* the USB queue has filled by then */
#define MEAN_OVER_S 1.0    /* the driver's delay is averaged over this long */
#define DELAY_EVERY_S 0.25 /* it is read this often, unless timestamps need it */

/* The reported delay follows the mean only in steps this large, since each change makes JACK work
 * through its whole graph. */
#define NOTABLE_S 0.5e-3

/* A smaller delay may be only the time between two calls. */
#define MIN_DRIVER_DELAY_S 0.1e-3

/* A card's driver that claims a longer delay is wrong. A plugin may really send its audio a long
 * way. */
#define MAX_DRIVER_DELAY_S 0.5
#define MAX_PLUGIN_DELAY_S 5.0

/* read_at_step() gives up after so many moves of the pointer, and is no longer used once so many of
 * its readings in a row were coarse. */
#define MAX_MOVES 6
#define MAX_COARSE_READINGS 16

#define STALE_STAMP_NS 10000000 /* no USB transfer is longer */

/* A plugin whose capture delay exceeds its buffer's fill by this much has a queue of its own. */
#define MIN_QUEUE_S 1e-3

REALTIME static bool uses_delay(const struct pcm_timestamps *d, const struct pcm *pcm)
{
    return pcm->captures ? d->has_queue : pcm->is_card;
}

REALTIME static int64_t ns_of(const struct pcm *pcm, int64_t frames)
{
    return frames * 1000000000 / pcm->rate_hz;
}

/* Replaces the reading's time with the driver's stamp of the pointer's last move, if that is
 * fresh. If the pointer has moved again since the reading, the reading gets no time. */
REALTIME static void take_stamp(const struct pcm *pcm, snd_pcm_sframes_t avail,
                                struct pcm_reading *r)
{
    snd_pcm_uframes_t stamped = 0;
    snd_htimestamp_t stamp = {0};
    if (snd_pcm_htimestamp(pcm->handle, &stamped, &stamp) < 0)
        return;
    int64_t stamp_ns = (int64_t)stamp.tv_sec * 1000000000 + stamp.tv_nsec;
    if (stamped != (snd_pcm_uframes_t)avail)
        r->at_ns = 0;
    else if (stamp_ns <= r->at_ns && r->at_ns - stamp_ns < STALE_STAMP_NS)
        r->age_ns = r->at_ns - stamp_ns;
    if (r->at_ns && r->age_ns < (pcm->captures ? STALE_STAMP_NS : USB_FRAME_NS))
        r->at_ns = stamp_ns;
}

/* Reads the frames that are available, and the delay if asked. Only snd_pcm_avail() and
 * snd_pcm_delay() make the driver update its pointer. */
REALTIME static snd_pcm_sframes_t read_once(const struct pcm *pcm, bool for_timestamp,
                                            bool for_delay, struct pcm_reading *r)
{
    snd_pcm_sframes_t delay = 0;
    r->has_delay = for_delay && snd_pcm_delay(pcm->handle, &delay) == 0;
    r->delay_frames = delay;
    snd_pcm_sframes_t avail = for_timestamp && !for_delay && !pcm->has_stamps
                                  ? snd_pcm_avail(pcm->handle)
                                  : snd_pcm_avail_update(pcm->handle);
    r->at_ns = for_timestamp ? now_ns() : 0;
    return avail;
}

/* Sharpens a reading. A pointer counts whole frames, and a slow call hides when it was read. So
 * this reads again until the pointer steps after standing still, or has stood still for one
 * frame's time or MAX_SPIN_NS. Slow calls do not count towards that limit, since a plugin spends
 * them on the frames that have come, which it must do anyway. */
REALTIME static snd_pcm_sframes_t read_at_step(const struct pcm *pcm, bool for_delay,
                                               snd_pcm_sframes_t avail, struct pcm_reading *r)
{
    struct pcm_reading next = *r;
    int64_t wait_ns = ns_of(pcm, 1) < MAX_SPIN_NS ? ns_of(pcm, 1) : MAX_SPIN_NS;
    for (unsigned moves = 0; avail >= 0 && moves < MAX_MOVES && next.at_ns - r->at_ns < wait_ns;) {
        bool stood = next.at_ns != r->at_ns;
        snd_pcm_sframes_t before = avail;
        avail = read_once(pcm, true, for_delay, &next);
        if (avail != before) {
            *r = next;
            r->is_fine = avail == before + 1;
            moves = stood ? MAX_MOVES : moves + 1;
        }
    }
    return avail;
}

REALTIME snd_pcm_sframes_t pcm_read(const struct pcm *pcm, const struct pcm_timestamps *d,
                                    bool for_timestamp, struct pcm_reading *r)
{
    snd_pcm_sframes_t unused = (snd_pcm_sframes_t)(pcm->buffer_frames - pcm->fill_frames);
    bool is_due = d->frame_pos - d->delay_pos > DELAY_EVERY_S * pcm->rate_hz;
    bool for_delay = !d->settled || (uses_delay(d, pcm) ? for_timestamp : is_due);
    *r = (struct pcm_reading){.age_ns = STALE_STAMP_NS};
    snd_pcm_sframes_t avail = read_once(pcm, for_timestamp, for_delay, r);
    if (for_timestamp && !pcm->is_usb && d->coarse_readings < MAX_COARSE_READINGS)
        avail = read_at_step(pcm, for_delay, avail, r);
    if (avail < 0 || (snd_pcm_uframes_t)avail > pcm->buffer_frames)
        return avail < 0 ? avail : -EPIPE;
    if (for_timestamp && pcm->has_stamps)
        take_stamp(pcm, avail, r);
    r->ready_frames = avail > unused ? avail - unused : 0;
    return (snd_pcm_sframes_t)r->ready_frames;
}

/* Updates the driver's delay with a new value. Where timestamps come from the delay, any
 * constant keeps the reported latency true. The largest early value is used there, so that no
 * timestamp is later than its wake-up. */
REALTIME static void note_driver_delay(struct pcm_timestamps *d, const struct pcm *pcm,
                                       int64_t driver_delay)
{
    double since_s = (double)(d->frame_pos - d->delay_pos) / pcm->rate_hz;
    d->delays += !d->settled;
    d->mean_driver_delay_frames += ((double)driver_delay - d->mean_driver_delay_frames) *
                                   (d->settled ? fmin(since_s / MEAN_OVER_S, 1) : 1.0 / d->delays);
    if (pcm->captures && !pcm->is_card && !d->has_queue &&
        (double)driver_delay > MIN_QUEUE_S * pcm->rate_hz) {
        d->has_queue = true;
        d->driver_delay_frames = driver_delay;
    }
    if (uses_delay(d, pcm) && !d->settled)
        d->driver_delay_frames =
            driver_delay > d->driver_delay_frames ? driver_delay : d->driver_delay_frames;
    else if (!uses_delay(d, pcm) &&
             fabs(d->mean_driver_delay_frames - (double)d->driver_delay_frames) >
                 (d->settled ? NOTABLE_S : MIN_DRIVER_DELAY_S) * pcm->rate_hz)
        d->driver_delay_frames = llround(d->mean_driver_delay_frames);
}

/* Returns the driver's delay in this reading, or the mean if the reading has no plausible one. A
 * USB driver's capture delay is only its guess at the time since the last transfer, and is
 * ignored. */
REALTIME static int64_t driver_delay_of(struct pcm_timestamps *d, const struct pcm *pcm,
                                        const struct pcm_reading *r)
{
    int64_t buffered =
        pcm->captures ? r->ready_frames : (int64_t)pcm->fill_frames - r->ready_frames;
    double driver_delay_s = ((double)r->delay_frames - (double)buffered) / pcm->rate_hz;
    bool is_plausible =
        fabs(driver_delay_s) < (pcm->is_card ? MAX_DRIVER_DELAY_S : MAX_PLUGIN_DELAY_S);
    if (!r->has_delay || !is_plausible || (pcm->is_usb && pcm->captures))
        return llround(d->mean_driver_delay_frames);
    note_driver_delay(d, pcm, r->delay_frames > buffered ? r->delay_frames - buffered : 0);
    return r->delay_frames - buffered;
}

REALTIME void pcm_timestamps_take(struct pcm_timestamps *d, const struct pcm *pcm,
                                  const struct pcm_reading *r)
{
    int64_t driver_delay = driver_delay_of(d, pcm, r),
            beyond = r->ready_frames - (int64_t)pcm->period_frames;
    bool was_settled = d->settled;
    d->delay_pos = r->has_delay ? d->frame_pos : d->delay_pos;
    d->settled |= !uses_delay(d, pcm) || d->frame_pos > SETTLING_S * pcm->rate_hz;
    if (r->at_ns && d->coarse_readings < MAX_COARSE_READINGS)
        d->coarse_readings = r->is_fine ? 0 : d->coarse_readings + 1;
    d->timestamp_ns = 0;
    if (!r->at_ns || (uses_delay(d, pcm) && !was_settled))
        return;
    /* Audio that waits in a queue is played later, or was captured earlier. */
    int64_t queued = uses_delay(d, pcm) ? driver_delay - d->driver_delay_frames : 0;
    d->timestamp_ns = r->at_ns + ns_of(pcm, (pcm->captures ? -queued : queued) - beyond);
    if (uses_delay(d, pcm) && pcm->is_usb)
        d->timestamp_ns = usb_timestamp_correct(
            &d->usb, ns_of(pcm, d->frame_pos - d->timestamp_pos), d->timestamp_ns, r->age_ns);
    d->timestamp_pos = d->frame_pos;
}

REALTIME struct cycle pcm_timestamps_next(struct pcm_timestamps *d, const struct pcm *pcm)
{
    struct cycle cycle = {
        .timestamp_ns = d->timestamp_ns,
        .frame_pos = d->frame_pos,
        .rate_hz = pcm->rate_hz,
        .frames = (uint32_t)pcm->period_frames,
        .no_timestamp = !d->timestamp_ns,
        .by_pointer = true,
        .resolution_s = pcm->is_usb ? 1.0F / (float)pcm->rate_hz : 0,
    };
    if (pcm->jiffy_s > 0 &&
        pcm->captures) { /* the pointer may be one jiffy old, and so may the wake-up */
        cycle.behind_clients = true;
        cycle.longest_frames = (uint32_t)(2 * pcm->jiffy_s * pcm->rate_hz);
    }
    d->timestamp_ns = 0; /* a further period from the same reading gets no timestamp */
    d->frame_pos += cycle.frames;
    return cycle;
}

/* A period is captured before it is ready, and played after the rest of what was written. A USB
 * packet is sent in the bus frame after the one in which it was captured. */
REALTIME double pcm_external_latency_s(const struct pcm_timestamps *d, const struct pcm *pcm)
{
    size_t frames = pcm->captures ? pcm->period_frames : pcm->fill_frames - pcm->period_frames;
    return ((double)frames + (double)d->driver_delay_frames) / pcm->rate_hz +
           (pcm->captures ? pcm->packet_s : 0);
}
