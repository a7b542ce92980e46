#include "backend/jack/timestamps.h"

#include "backend/jack/wakeup.h"

#define POINTER_LOST_NS 2000000000
#define XRUN_NEWS_CYCLES 2

static int on_xrun(void *context)
{
    ((struct dating *)context)->xruns++;
    return 0;
}

void dating_init(struct dating *d, jack_client_t *client, const struct endpoint_host *host,
                 pid_t server)
{
    d->client = d->pointer.client = client;
    d->keeper = host->keeper;
    d->clock_id = text_hash(end_config_server(host->config)) | 1;
    d->pointer.server = server;
    jack.set_xrun_callback(client, on_xrun, d);
}

/* The frame counter leaves out what the driver lost, and a gap in time alone may be a late cycle
 * that loses nothing. JACK2's ALSA driver publishes the length of its xrun before the next cycle;
 * for the rest, a gap is a loss if the server tells of an xrun about then. */
REALTIME static bool driver_lost_frames(struct dating *d, double gap_s, double period_s)
{
    float delay_us = jack.get_xrun_delayed_usecs(d->client);
    unsigned xruns = d->xruns;
    if (gap_s > 1.5 * period_s + 1e-9 * USB_FRAME_NS)
        d->gap_cycles = XRUN_NEWS_CYCLES;
    bool lost = d->gap_cycles && (delay_us != d->xrun_delay_us || xruns != d->seen_xruns);
    d->gap_cycles = lost || !d->gap_cycles ? 0 : d->gap_cycles - 1;
    d->xrun_delay_us = delay_us;
    d->seen_xruns = xruns;
    return lost;
}

/* The counter jumps when this client alone misses cycles, and the card's clock goes on. */
REALTIME static void check_continuity(struct dating *d, struct cycle *cycle, int64_t woke_ns)
{
    double gap_s = 1e-9 * (double)(woke_ns - d->woke_ns);
    cycle->slipped |= driver_lost_frames(d, gap_s, (double)cycle->frames / cycle->rate_hz);
    cycle->broken = cycle->slipped || cycle->tick - d->last.tick != cycle->frames;
    d->woke_ns = woke_ns;
}

/* Wake-ups on the bus's grid take each of a few places in a frame of it by turns. */
REALTIME static float grid_grain_s(const struct cycle *cycle)
{
    uint32_t a = 1000 * cycle->frames, b = cycle->rate_hz;
    while (b) {
        uint32_t rest = a % b;
        a = b;
        b = rest;
    }
    return 1e-9F * USB_FRAME_NS * fmaxf((float)a / (float)cycle->rate_hz, 1.0F / 8);
}

REALTIME static void date(struct dating *d, struct cycle *cycle)
{
    bool leads = timekeeper_leads(d->keeper);
    /* The wait for a reading starts afresh, unless readings were given up. */
    if (!d->pointer.readable || !leads || (cycle->broken && d->by_pointer))
        d->pointer_ns = d->woke_ns;
    bool read = pointer_take(&d->pointer, cycle->tick, cycle->broken ? 0 : cycle->frames,
                             cycle->rate_hz, &cycle->date_ns);
    if (read)
        d->pointer_ns = d->woke_ns;
    d->by_pointer = d->pointer.readable && d->woke_ns - d->pointer_ns < POINTER_LOST_NS;
    if (d->by_pointer) {
        cycle->undated = !read;
        cycle->grain_s = 1.0F / (float)cycle->rate_hz;
        return;
    }
    cycle->grain_s = d->pointer.on_usb ? grid_grain_s(cycle) : 0;
    cycle->undated = !cycle->slipped && !timekeeper_wants_date(d->keeper, d->woke_ns);
    if (!cycle->undated && timekeeper_wants_exact(d->keeper, cycle))
        cycle->date_ns = driver_woke_ns(d->client, cycle->rate_hz, true);
}

REALTIME struct cycle dating_next(struct dating *d, uint32_t rate_hz, uint32_t frames, bool first)
{
    struct cycle cycle = {
        .woke_ns = now_ns(),
        .date_ns = driver_woke_ns(d->client, rate_hz, false),
        .clock_id = d->clock_id,
        .tick = jack.last_frame_time(d->client),
        .rate_hz = rate_hz,
        .frames = frames,
        .slipped = first || frames != d->last.frames,
    };
    check_continuity(d, &cycle, cycle.date_ns);
    date(d, &cycle);
    return d->last = cycle;
}
