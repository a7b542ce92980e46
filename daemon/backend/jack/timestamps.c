#include "backend/jack/timestamps.h"

#include "backend/jack/wakeup.h"
#include "backend/sockets.h"

/* With no reading of the pointer for this long, wake-ups are used instead. */
#define POINTER_LOST_NS 2000000000

/* The server's word of an xrun comes within this many cycles of the gap. */
#define XRUN_NOTICE_CYCLES 2

static int on_xrun(void *context)
{
    ((struct jack_timestamps *)context)->xruns++;
    return 0;
}

void jack_timestamps_identify_clock(struct jack_timestamps *d)
{
    bool has_ports = jack.port_by_name(d->client, "system:capture_1") ||
                     jack.port_by_name(d->client, "system:playback_1");
    d->clock_id = has_ports ? d->server_run : d->server_run ^ 2;
}

void jack_timestamps_init(struct jack_timestamps *d, jack_client_t *client,
                          const struct backend_host *host, pid_t server)
{
    d->client = d->pointer.client = client;
    d->shared_clock = host->shared_clock;
    d->server_run = jack_server_run(host->config);
    jack_timestamps_identify_clock(d);
    d->pointer.server = server;
    jack.set_xrun_callback(client, on_xrun, d);
}

/* Tells whether the card lost frames before this cycle. The frame counter does not show that,
 * and a gap in time alone may be a late cycle that loses nothing. So a gap counts as a loss only
 * if the server tells of an xrun at about that time, by its callback or by a new xrun length. */
REALTIME static bool driver_lost_frames(struct jack_timestamps *d, double gap_s, double period_s)
{
    float delay_us = jack.get_xrun_delayed_usecs(d->client);
    unsigned xruns = d->xruns;
    if (gap_s > 1.5 * period_s + 1e-9 * USB_FRAME_NS)
        d->gap_cycles = XRUN_NOTICE_CYCLES;
    bool lost = d->gap_cycles && (delay_us != d->xrun_delay_us || xruns != d->seen_xruns);
    d->gap_cycles = lost || !d->gap_cycles ? 0 : d->gap_cycles - 1;
    d->xrun_delay_us = delay_us;
    d->seen_xruns = xruns;
    return lost;
}

/* Sets the cycle's flags for lost frames. If the frame counter jumps, only this client has
 * missed cycles, and the card's clock has gone on. */
REALTIME static void check_continuity(struct jack_timestamps *d, struct cycle *cycle,
                                      int64_t woke_ns)
{
    double gap_s = 1e-9 * (double)(woke_ns - d->woke_ns);
    cycle->clock_jumped |= driver_lost_frames(d, gap_s, (double)cycle->frames / cycle->rate_hz);
    cycle->discontinuity =
        cycle->clock_jumped || cycle->frame_pos - d->last.frame_pos != cycle->frames;
    d->woke_ns = woke_ns;
}

/* Returns the resolution of wake-ups that fall on USB frames. Cycle boundaries take turns at
 * positions in a USB frame that are gcd(1000 * frames, rate) / rate milliseconds apart. The
 * result is that, but at least one microframe. */
REALTIME static float grid_resolution_s(const struct cycle *cycle)
{
    uint32_t a = 1000 * cycle->frames, b = cycle->rate_hz; /* Euclid's algorithm */
    while (b) {
        uint32_t rest = a % b;
        a = b;
        b = rest;
    }
    return 1e-9F * USB_FRAME_NS * fmaxf((float)a / (float)cycle->rate_hz, 1.0F / 8);
}

/* Gives the cycle its timestamp: from the pointer if that can be read, and otherwise from the
 * driver's wake-up. */
REALTIME static void take_timestamp(struct jack_timestamps *d, struct cycle *cycle)
{
    bool leads = shared_clock_is_leader(d->shared_clock);
    /* The timeout for a reading runs only while one can be expected. It starts afresh after lost
     * frames, unless it has already run out. */
    if (!d->pointer.readable || !leads || (cycle->discontinuity && d->by_pointer))
        d->pointer_ns = d->woke_ns;
    bool read =
        pointer_take(&d->pointer, cycle->frame_pos, cycle->discontinuity ? 0 : cycle->frames,
                     cycle->rate_hz, &cycle->timestamp_ns);
    if (read)
        d->pointer_ns = d->woke_ns;
    d->by_pointer = d->pointer.readable && d->woke_ns - d->pointer_ns < POINTER_LOST_NS;
    if (d->by_pointer) {
        cycle->no_timestamp = !read;
        cycle->by_pointer = true;
        cycle->resolution_s = 1.0F / (float)cycle->rate_hz;
        /* A follower adopts its leader's queue, so that nothing moves if it has to take over. */
        double leaders_offset_s = d->shared_clock->snapshot.offset_s;
        if (!leads && leaders_offset_s < 0)
            d->pointer.queued_frames = llround(-leaders_offset_s * cycle->rate_hz);
        cycle->offset_s = (float)(-fmax((double)d->pointer.queued_frames, 0) / cycle->rate_hz);
        return;
    }
    cycle->resolution_s = d->pointer.on_usb ? grid_resolution_s(cycle) : 0;
    cycle->no_timestamp =
        !cycle->clock_jumped && !shared_clock_wants_timestamp(d->shared_clock, d->woke_ns);
    if (!cycle->no_timestamp && shared_clock_wants_exact(d->shared_clock, cycle))
        cycle->timestamp_ns = driver_woke_ns(d->client, cycle->rate_hz, true);
}

REALTIME struct cycle jack_timestamps_next(struct jack_timestamps *d, uint32_t rate_hz,
                                           uint32_t frames, bool first)
{
    struct cycle cycle = {
        .woke_ns = now_ns(),
        .timestamp_ns = driver_woke_ns(d->client, rate_hz, false),
        .clock_id = d->clock_id,
        .frame_pos = jack.last_frame_time(d->client),
        .rate_hz = rate_hz,
        .frames = frames,
        .clock_jumped = first || frames != d->last.frames,
    };
    check_continuity(d, &cycle, cycle.timestamp_ns);
    take_timestamp(d, &cycle);
    return d->last = cycle;
}
