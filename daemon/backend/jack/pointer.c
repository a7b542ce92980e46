#include "backend/jack/pointer.h"

#include <unistd.h>

#include "backend/jack/wakeup.h"
#include "backend/realtime.h"
#include "link/shared_clock.h"

#define SPACING_S 0.02 /* between readings, on average */
#define EARLY_S 1.1e-3 /* a wake-up may come a USB frame before its time */
#define NAP_S 220e-6   /* between looks for the wake-up */
#define MAX_NAPS 200

/* A reading must be taken this soon after the wake-up, before the next transfer
 * moves the pointer. */
#define FRESH_S 300e-6

/* After a start or an xrun, so many cycles in a row are read, since the sound waits for them. */
#define HURRIED_CYCLES 8
#define SEARCH_EVERY_S 2

/* Sleeps for about `spacing_s`, until just before a cycle is due, and then naps until that has
 * begun. Returns false if none did. */
static bool await_cycle(struct pointer *p, double spacing_s)
{
    double period_s = (double)p->period_frames / p->rate_hz;
    double since_s = now_s() - 1e-9 * (double)driver_woke_ns(p->client, p->rate_hz, false);
    sleep_s(fmax((1 + floor(spacing_s / period_s)) * period_s - since_s - EARLY_S, 0));
    jack_nframes_t frame_pos = jack.last_frame_time(p->client);
    for (unsigned naps = 0; naps < MAX_NAPS; naps++) {
        sleep_s(fmin(NAP_S, period_s / 4));
        if (jack.last_frame_time(p->client) != frame_pos)
            return true;
    }
    return false;
}

/* Works out how far the card has run past the cycle's boundary. A playback pointer moves when
 * audio is queued on the bus, in uneven pieces, so the queue is taken off. Returns false for a
 * torn reading. */
static bool frames_past_edge(struct pointer *p, const struct stream_status *s, int64_t *frames)
{
    int64_t written = s->appl_ptr - s->hw_ptr;
    *frames = s->hw_ptr % p->period_frames;
    if (p->stream.captures)
        return true;
    if (written != p->buffer_frames - s->avail) /* it moved while it was being printed */
        return false;
    if (p->queued_frames < 0)
        p->queued_frames = s->delay - written;
    *frames -= s->delay - written;
    return true;
}

/* Returns when the pointer moved. JACK2 has the kernel stamp each move on CLOCK_MONOTONIC, which
 * leaves out the server's own wait for a CPU. A stamp that is not just before the wake-up
 * belongs to another move or clock, and the wake-up is used instead. */
static int64_t moved_ns_of(const struct stream_status *s, int64_t woke_ns)
{
    int64_t moved_ns = raw_ns_of(llround(1e9 * s->moved_s));
    return moved_ns < woke_ns && woke_ns - moved_ns < USB_FRAME_NS ? moved_ns : woke_ns;
}

static void publish(struct pointer *p, jack_nframes_t frame_pos, int64_t edge_ns, int64_t age_ns)
{
    int64_t step_ns =
        (int64_t)(jack_nframes_t)(frame_pos - p->timestamp_pos) * 1000000000 / p->rate_hz;
    p->timestamp_pos = frame_pos;
    if (!p->stream.captures)
        edge_ns = usb_timestamp_correct(&p->usb, step_ns, edge_ns, age_ns);
    p->reading = (uint64_t)frame_pos << 32 | (uint32_t)edge_ns;
}

/* Takes one reading, and publishes it if it is fresh. Returns false once the stream is no longer
 * the one that was found. */
static bool read_pointer(struct pointer *p, int fd, struct stream_status *status)
{
    jack_nframes_t frame_pos = jack.last_frame_time(p->client);
    if (!stream_read_status(fd, status) || !status->owner ||
        jack.get_buffer_size(p->client) != p->period_frames)
        return false;
    int64_t read_ns = now_ns(), woke_ns = driver_woke_ns(p->client, p->rate_hz, false), frames;
    int64_t moved_ns = moved_ns_of(status, woke_ns);
    double fresh_s = fmin(FRESH_S, 0.5 * p->period_frames / p->rate_hz);
    if (status->running && jack.last_frame_time(p->client) == frame_pos &&
        1e-9 * (double)(read_ns - woke_ns) < fresh_s && frames_past_edge(p, status, &frames))
        publish(p, frame_pos, moved_ns - frames * 1000000000 / p->rate_hz, read_ns - moved_ns);
    return true;
}

static void *run(void *context)
{
    struct pointer *p = context;
    struct stream_status status = {0};
    int fd = stream_open(p->stream, "status"), priority = jack.client_real_time_priority(p->client);
    double turn = 0;
    if (priority > 0)
        realtime_give(0, priority + 1);
    for (unsigned hurry = HURRIED_CYCLES; !p->ended; hurry -= hurry > 0) {
        int64_t before = status.hw_ptr;
        turn = golden_ratio_next(turn);
        bool began = await_cycle(p, hurry ? 0 : 2 * SPACING_S * turn);
        if (!read_pointer(p, fd, &status))
            break;
        if (status.hw_ptr < before) { /* an xrun: the sound waits for readings */
            hurry = HURRIED_CYCLES;
            p->usb = (struct usb_timestamps){0};
        }
        if (!began || !status.running)
            sleep_s(began ? SPACING_S : 0.1);
    }
    if (fd >= 0)
        close(fd);
    p->ended = true;
    return NULL;
}

/* Finds the server's stream. In duplex that is the capture stream, which the server waits for.
 * Behind a plugin that changes the rate or the period, the pointer says nothing about the
 * server's cycles. */
static void find_stream(struct pointer *p)
{
    struct sound_card card;
    p->rate_hz = jack.get_sample_rate(p->client);
    p->period_frames = jack.get_buffer_size(p->client);
    p->queued_frames = -1;
    p->on_usb =
        stream_find_held(p->server, &p->stream) && card_read(p->stream.card, &card) && card.is_usb;
    p->buffer_frames = p->on_usb ? stream_parameter(p->stream, "buffer_size") : 0;
    p->readable = p->on_usb && stream_parameter(p->stream, "rate") == p->rate_hz &&
                  stream_parameter(p->stream, "period_size") == p->period_frames;
}

void pointer_update(struct pointer *p, bool leads)
{
    bool is_stale =
        (p->has_thread && p->ended) || jack.get_buffer_size(p->client) != p->period_frames;
    if (is_stale || !leads)
        pointer_stop(p);
    if (p->server > 0 && (is_stale || (p->on_usb && !p->readable && now_s() >= p->search_at_s))) {
        p->search_at_s = now_s() + SEARCH_EVERY_S;
        find_stream(p);
    }
    if (leads && p->readable && !p->has_thread) {
        p->ended = false;
        p->usb = (struct usb_timestamps){0}; /* it is stale if another end has led meanwhile */
        p->has_thread = realtime_thread_start(&p->thread, run, p);
    }
}

void pointer_stop(struct pointer *p)
{
    p->ended = true;
    if (p->has_thread)
        pthread_join(p->thread, NULL);
    p->has_thread = false;
}

REALTIME bool pointer_take(struct pointer *p, uint32_t frame_pos, uint32_t max_back,
                           uint32_t rate_hz, int64_t *time_ns)
{
    uint64_t reading = p->reading;
    uint32_t back = frame_pos - (uint32_t)(reading >> 32);
    if (reading == p->taken || back > max_back)
        return false;
    p->taken = reading;
    *time_ns +=
        (int32_t)((uint32_t)reading - (uint32_t)*time_ns) + (int64_t)back * 1000000000 / rate_hz;
    return true;
}
