#include "jack/dating.h"

#include "jack/wake.h"

#define EXACT_EVERY_NS 5000000 /* an exact time costs half a frame of waiting */
#define POINTER_LOST_NS 2000000000
#define USB_FRAME_S 1e-3
#define XRUN_NEWS_CYCLES 2

static int on_xrun(void *context)
{
    ((struct dating *)context)->xruns++;
    return 0;
}

void dating_init(struct dating *d, jack_client_t *client, pid_t server)
{
    d->client = d->pointer.client = client;
    d->pointer.server = server;
    d->pointer.searched_s = -INFINITY;
    jack.set_xrun_callback(client, on_xrun, d);
}

/* The frame counter leaves out what the driver lost, and a gap in time alone may be a late cycle
 * that loses nothing. JACK2's ALSA driver publishes the length of its xrun before the next cycle;
 * for the rest, a gap is a loss if the server tells of an xrun about then. */
REALTIME static bool driver_lost_frames(struct dating *d, double gap_s, double period_s)
{
    float delay_us = jack.get_xrun_delayed_usecs(d->client);
    unsigned xruns = d->xruns;
    if (gap_s > 1.5 * period_s + USB_FRAME_S)
        d->gap_cycles = XRUN_NEWS_CYCLES;
    bool lost = d->gap_cycles && (delay_us != d->xrun_delay_us || xruns != d->seen_xruns);
    d->gap_cycles = lost || !d->gap_cycles ? 0 : d->gap_cycles - 1;
    d->xrun_delay_us = delay_us;
    d->seen_xruns = xruns;
    return lost;
}

/* The counter jumps when this client misses cycles, by as much as the time does. Any other jump is
 * to the counter of another driver, which PipeWire may move a client to between two cycles. */
REALTIME static void check_continuity(struct dating *d, struct cycle *cycle)
{
    double gap_s = 1e-9 * (double)(cycle->time_ns - d->woke_ns);
    double period_s = (double)cycle->frames / cycle->rate_hz;
    uint32_t moved = cycle->tick - d->last.tick;
    double excess = ((double)moved / cycle->rate_hz - gap_s) / period_s;
    /* JACK2's driver may be catching up on its buffer. */
    bool missed =
        moved % cycle->frames == 0 && (jack.is_pipewire ? fabs(excess) < 0.5 : excess < 8);
    cycle->shifted = moved != cycle->frames && !missed;
    cycle->broken |= driver_lost_frames(d, gap_s, period_s) && !cycle->shifted;
    cycle->broken |= moved != cycle->frames && missed;
}

REALTIME static void date(struct dating *d, struct cycle *cycle)
{
    /* The wait for a reading starts afresh, unless readings were given up. */
    if (!d->pointer.found || !d->last.frames || (cycle->broken && d->by_pointer))
        d->pointer_ns = cycle->time_ns;
    bool read = pointer_take(&d->pointer, cycle->tick, cycle->broken ? 0 : cycle->frames,
                             cycle->rate_hz, &cycle->time_ns);
    if (read)
        d->pointer_ns = cycle->time_ns;
    d->by_pointer = d->pointer.found && cycle->time_ns - d->pointer_ns < POINTER_LOST_NS;
    if (d->by_pointer) {
        cycle->rough = !read;
        cycle->grain_s = 1.0F / (float)cycle->rate_hz;
        return;
    }
    cycle->grain_s = d->pointer.found ? (float)USB_FRAME_S : 0;
    cycle->rough = !cycle->broken && cycle->time_ns - d->exact_ns < EXACT_EVERY_NS;
    if (!cycle->rough)
        cycle->time_ns = d->exact_ns = driver_woke_ns(d->client, cycle->rate_hz, true);
}

REALTIME struct cycle dating_next(struct dating *d, uint32_t rate_hz, uint32_t frames, bool first)
{
    struct cycle cycle = {
        .tick = jack.last_frame_time(d->client),
        .time_ns = driver_woke_ns(d->client, rate_hz, false),
        .rate_hz = rate_hz,
        .frames = frames,
        .broken = first || frames != d->last.frames,
    };
    check_continuity(d, &cycle);
    d->woke_ns = cycle.time_ns;
    date(d, &cycle);
    cycle.waited_s = 1e-9F * (float)(now_ns() - cycle.time_ns);
    return d->last = cycle;
}
