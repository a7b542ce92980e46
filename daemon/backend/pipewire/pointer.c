#include "backend/pipewire/pointer.h"

#include <math.h>
#include <unistd.h>

#include "backend/realtime.h"
#include "common/now.h"

#define PRIORITY 20
#define NAP_S 250e-6 /* between two looks at the pointer */

/* Within so many naps the driver has written a cycle, or a period's last transfer is done. */
#define MAX_NAPS 8
#define MAX_LOOKS 100

/* The delay belongs to a stamp only if it is read this soon after it, before the next transfer. */
#define FRESH_NS 600000

static int64_t ns_of(const struct driver_pointer *p, int64_t frames)
{
    return frames * 1000000000 / p->rate_hz;
}

/* Reads the stream's parameters, and forgets what was learnt about its timing. Returns false if it
 * is not set up. */
static bool read_parameters(struct driver_pointer *p)
{
    p->rate_hz = stream_parameter(p->stream, "rate");
    p->period_frames = stream_parameter(p->stream, "period_size");
    p->buffer_frames = stream_parameter(p->stream, "buffer_size");
    p->edge_ns = 0;
    p->usb = (struct usb_timestamps){0};
    return p->rate_hz && p->period_frames;
}

/* Reads the stream's status. Returns false if it is not running, or if the pointer moved while
 * the kernel printed it. Behind dsnoop or dshare `appl_ptr` stays at 0, and the status cannot be
 * used either. */
static bool read_status(struct driver_pointer *p, struct stream_status *s)
{
    if (!stream_read_status(p->fd, s) || !s->running)
        return false;
    if (s->hw_ptr < p->hw_ptr &&
        !read_parameters(p)) /* an xrun; or PipeWire has opened the card again */
        return false;
    p->hw_ptr = s->hw_ptr;
    return s->appl_ptr &&
           s->hw_ptr - s->appl_ptr == s->avail - (p->stream.captures ? 0 : p->buffer_frames);
}

/* Returns the position in the card's stream at which the cycle ends, or -1 if the next cycle has
 * begun. A capturing driver has read the cycle's frames before it begins, and a playing one
 * writes them at its end. */
static int64_t end_of_cycle(struct driver_pointer *p, const struct pointer_question *q)
{
    struct stream_status s;
    for (unsigned naps = 0; naps < MAX_NAPS && read_status(p, &s) && p->frame_pos == q->frame_pos;
         naps++) {
        if (p->stream.captures || s.appl_ptr - s.hw_ptr > q->filled_frames)
            return s.appl_ptr;
        sleep_s(NAP_S);
    }
    return -1;
}

/* Waits for a fresh stamp: sleeps until one of the card's periods is about to end, and then naps
 * until it has. If this thread is held up, the pointer may have moved again by then. That move was
 * stamped only when somebody looked, so it is of no use. */
static bool await_stamp(struct driver_pointer *p, struct stream_status *s, int64_t *moved_ns)
{
    for (unsigned looks = 0; looks < MAX_LOOKS && !p->is_ending && read_status(p, s); looks++) {
        int64_t period_ns = ns_of(p, p->period_frames);
        int64_t past_ns = ns_of(p, s->hw_ptr % p->period_frames), at_ns = now_ns();
        bool is_stamped = past_ns <= p->overshoot_ns + ns_of(p, 1);
        *moved_ns = raw_ns_of(llround(1e9 * s->moved_s));
        if (is_stamped)
            p->edge_ns = *moved_ns - past_ns;
        if (is_stamped && at_ns - *moved_ns < FRESH_NS)
            return true;
        double since_s = 1e-9 * (double)((at_ns - p->edge_ns) % period_ns);
        bool is_near = at_ns - p->edge_ns >= period_ns && since_s < MAX_NAPS * NAP_S;
        bool is_lost = !p->edge_ns || looks > 2 * MAX_NAPS;
        sleep_s(is_near || is_lost ? NAP_S : 1e-9 * (double)period_ns - since_s + NAP_S);
    }
    return false;
}

/* Answers a question. From a stamped position of the converter, it counts frames to the cycle's
 * first one. */
static int64_t timestamp_of(struct driver_pointer *p, const struct pointer_question *q)
{
    struct stream_status s;
    int64_t end = end_of_cycle(p, q), moved_ns;
    if (end < 0 || !await_stamp(p, &s, &moved_ns) || s.appl_ptr < end)
        return 0;
    int64_t at_converter = p->stream.captures ? s.hw_ptr : s.appl_ptr - s.delay;
    int64_t timestamp_ns =
        moved_ns + ns_of(p, end - at_converter) - (int64_t)q->frames * 1000000000 / q->rate_hz;
    int64_t step_ns = (int64_t)(q->frame_pos - p->timestamp_pos) * 1000000000 / q->rate_hz;
    p->timestamp_pos = q->frame_pos;
    return p->stream.captures ? timestamp_ns
                              : usb_timestamp_correct(&p->usb, step_ns, timestamp_ns, FRESH_NS);
}

static void *run(void *context)
{
    struct driver_pointer *p = context;
    realtime_give(0, PRIORITY);
    p->thread_id = gettid();
    for (; !p->is_ending; sem_wait(&p->asked)) {
        if (p->turn != POINTER_ASKED)
            continue;
        p->question.timestamp_ns = timestamp_of(p, &p->question);
        p->turn = POINTER_ANSWERED;
    }
    return NULL;
}

bool driver_pointer_start(struct driver_pointer *p, struct stream_id stream)
{
    p->stream = stream;
    p->overshoot_ns = stream.captures ? USB_FRAME_NS : stream_packet_ns(stream);
    p->hw_ptr = 0;
    p->is_ending = false;
    p->thread_id = 0;
    p->fd = read_parameters(p) ? stream_open(stream, "status") : -1;
    p->has_semaphore = p->has_semaphore || sem_init(&p->asked, 0, 0) == 0;
    p->has_thread = p->fd >= 0 && p->has_semaphore && realtime_thread_start(&p->thread, run, p);
    if (!p->has_thread && p->fd >= 0)
        close(p->fd);
    return p->has_thread;
}

void driver_pointer_stop(struct driver_pointer *p)
{
    if (!p->has_thread)
        return;
    p->is_ending = true;
    sem_post(&p->asked);
    pthread_join(p->thread, NULL);
    close(p->fd);
    p->has_thread = false;
}

REALTIME bool driver_pointer_exchange(struct driver_pointer *p, struct pointer_question *answer,
                                      const struct pointer_question *present, bool asks)
{
    p->frame_pos = present->frame_pos;
    bool is_answered = p->turn == POINTER_ANSWERED;
    if (is_answered) {
        *answer = p->question;
        p->turn = POINTER_IDLE;
    }
    if (asks && p->turn == POINTER_IDLE) {
        p->question = *present;
        p->turn = POINTER_ASKED;
        sem_post(&p->asked);
    }
    return is_answered && answer->timestamp_ns;
}
