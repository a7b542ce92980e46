#include "backend/pipewire/timestamps.h"

#include <stdlib.h>

#include "common/now.h"

#define SEARCH_EVERY_S 2
#define POINTER_LOST_NS 2000000000 /* with no answer for this long, the buffer's fill is used */
#define STEERING 0.25 /* PipeWire's timer may stray from the card by this share of a quantum. */

/* The cycles of which keep_latest() takes one. */
#define CANDIDATES 4

_Static_assert(sizeof(struct driver_facts) == sizeof(uint64_t), "it is one atomic word");

REALTIME static struct driver_facts facts_of(const struct pipewire_timestamps *d)
{
    struct driver_facts facts;
    memcpy(&facts, &(uint64_t){d->facts}, sizeof facts);
    return facts;
}

static void publish(struct pipewire_timestamps *d, struct driver_facts facts)
{
    uint64_t bits;
    memcpy(&bits, &facts, sizeof bits);
    d->facts = bits;
}

struct driver_facts pipewire_timestamps_update(struct pipewire_timestamps *d)
{
    struct driver_facts facts = facts_of(d);
    const struct object *node = registry_find(&d->session->registry, d->driver);
    uint8_t kind = !node || !node->is_alsa ? DRIVER_OTHER
                   : node->captures        ? DRIVER_CAPTURES
                                           : DRIVER_PLAYS;
    struct sound_card card;
    if (facts.is_known && facts.id == d->driver && facts.kind == kind &&
        (!facts.is_usb || facts.has_pointer || now_s() < d->search_at_s))
        return facts;
    d->search_at_s = now_s() + SEARCH_EVERY_S;
    if (facts.has_pointer)
        publish(d, (struct driver_facts){.is_known = false});
    driver_pointer_stop(&d->pointer);
    facts = (struct driver_facts){d->driver, kind, .is_known = true};
    facts.is_usb = kind && card_read(node->card, &card) && card.is_usb;
    facts.has_pointer =
        facts.is_usb &&
        driver_pointer_start(&d->pointer,
                             (struct stream_id){node->card, node->device, node->captures});
    publish(d, facts);
    return facts;
}

REALTIME static int64_t ns_of(const struct cycle *cycle, int64_t frames)
{
    return frames * 1000000000 / cycle->rate_hz;
}

/* Asks the helper thread about this cycle, and takes its answer about an earlier one, if no
 * frames were lost in between. Returns false once the answers have stopped coming. */
REALTIME static bool timestamp_by_pointer(struct pipewire_timestamps *d, struct cycle *cycle,
                                          int64_t filled)
{
    struct pointer_question answer,
        present = {cycle->frame_pos, cycle->frames, cycle->rate_hz, filled, 0};
    bool leads = shared_clock_is_leader(d->session->host->shared_clock);
    bool wants = shared_clock_wants_timestamp(d->session->host->shared_clock, cycle->woke_ns);
    cycle->no_timestamp =
        !driver_pointer_exchange(&d->pointer, &answer, &present, wants) ||
        cycle->frame_pos - answer.frame_pos > cycle->frame_pos - d->continuous_since_pos;
    if (!cycle->no_timestamp || !leads || cycle->clock_jumped)
        d->answered_ns = cycle->woke_ns;
    if (!cycle->no_timestamp)
        cycle->timestamp_ns =
            answer.timestamp_ns + ns_of(cycle, cycle->frame_pos - answer.frame_pos);
    cycle->resolution_s = 1.0F / (float)cycle->rate_hz;
    return cycle->woke_ns - d->answered_ns < POINTER_LOST_NS;
}

/* Returns the time for which the driver's timer was set, or our own wake-up if the driver gives no
 * time or that of another clock. */
REALTIME static int64_t timer_ns_of(const struct cycle *cycle, const struct spa_io_clock *clock)
{
    int64_t timer_ns = raw_ns_of((int64_t)clock->nsec);
    return llabs(cycle->woke_ns - timer_ns) < 1000000000 ? timer_ns : cycle->woke_ns;
}

/* A source runs after all the nodes that feed it, so its own wake-up does not tell when the driver
 * read the buffer's fill. The driver's timer does, but it is early by as much as the driver woke
 * late. So of every few cycles, the latest timestamp is taken. */
REALTIME static void keep_latest(struct pipewire_timestamps *d, struct cycle *cycle)
{
    int64_t since_ns = ns_of(cycle, cycle->frame_pos - d->latest.frame_pos);
    if (cycle->frame_pos - d->latest.frame_pos > cycle->frame_pos - d->continuous_since_pos)
        d->candidates = 0;
    if (!d->candidates++ || cycle->timestamp_ns > d->latest.timestamp_ns + since_ns)
        d->latest = *cycle;
    else
        cycle->timestamp_ns = d->latest.timestamp_ns + since_ns;
    cycle->no_timestamp = d->candidates < CANDIDATES;
    d->candidates %= CANDIDATES;
}

/* Timestamps a cycle that a card drives, from the frames in the card's buffer. The cycle
 * is due when it would begin at the longest quantum, so that a shorter one does not move the
 * delay. */
REALTIME static void timestamp_by_card(struct pipewire_timestamps *d, struct cycle *cycle,
                                       struct driver_facts facts, const struct spa_io_clock *clock)
{
    int sign = facts.kind == DRIVER_PLAYS ? 1 : -1;
    bool uses_timer = cycle->behind_clients && !facts.is_usb;
    int64_t woke_ns = uses_timer ? timer_ns_of(cycle, clock) : cycle->woke_ns,
            filled = clock->delay;
    cycle->by_pointer = true;
    if (!facts.has_pointer || !timestamp_by_pointer(d, cycle, filled)) {
        cycle->no_timestamp = false;
        cycle->timestamp_ns = woke_ns + sign * ns_of(cycle, filled);
        cycle->resolution_s = facts.is_usb ? 1e-9F * USB_FRAME_NS / 8 : 0;
        cycle->by_pointer = uses_timer;
        if (uses_timer)
            keep_latest(d, cycle);
    }
    double spare_s = cycle_longest_s(cycle) - (double)cycle->frames / cycle->rate_hz;
    cycle->offset_s = (float)(1e-9 * (double)(woke_ns - cycle->timestamp_ns) - sign * spare_s);
}

/* Timestamps a cycle by the driver's timer. An old server's timer learns of a new quantum one cycle
 * late, so there it is the time of the next wake-up that keeps step with the frames. */
REALTIME static void timestamp_by_timer(const struct pipewire_timestamps *d, struct cycle *cycle,
                                        const struct spa_io_clock *clock)
{
    cycle->timestamp_ns = timer_ns_of(cycle, clock);
    cycle->by_pointer = cycle->timestamp_ns != cycle->woke_ns;
    if (d->session->is_old && clock->next_nsec > clock->nsec) {
        cycle->timestamp_ns += (int64_t)(clock->next_nsec - clock->nsec);
        cycle->offset_s = (float)-cycle_longest_s(cycle);
    }
}

REALTIME struct cycle pipewire_timestamps_next(struct pipewire_timestamps *d,
                                               const struct spa_io_clock *clock, bool first)
{
    struct driver_facts facts = facts_of(d);
    uint32_t frames = (uint32_t)clock->duration;
    struct cycle cycle = {
        .woke_ns = now_ns(),
        .clock_id = d->last.clock_id,
        .frame_pos = (uint32_t)clock->position,
        .rate_hz = clock->rate.denom,
        .frames = frames,
        .longest_frames = d->longest_frames,
        .clock_jumped = first,
        .behind_clients = d->session->host->side == FROM,
    };
    bool has_moved = clock->id != d->last_driver || first;
    if (has_moved) {
        d->driver = d->last_driver = clock->id;
        uint32_t server = d->session->server_run + clock->id;
        cycle.clock_id =
            text_hash_on(server, clock->name, strnlen(clock->name, sizeof clock->name)) | 1;
        host_wake(d->session->host);
    }
    /* A position that jumps by seconds, or backwards, has started a new count. */
    cycle.discontinuity =
        first || (!has_moved && cycle.frame_pos != d->last.frame_pos + d->last.frames);
    cycle.clock_jumped |=
        cycle.discontinuity && cycle.frame_pos - d->last.frame_pos > 4 * cycle.rate_hz;
    if (cycle.discontinuity || has_moved ||
        cycle.frame_pos - d->continuous_since_pos > cycle.rate_hz)
        d->continuous_since_pos =
            cycle.discontinuity || has_moved ? cycle.frame_pos : cycle.frame_pos - cycle.rate_hz;
    if (!facts.is_known || facts.id != clock->id) {
        cycle.no_timestamp = true;
        d->answered_ns = cycle.woke_ns;
    } else if (facts.kind) {
        timestamp_by_card(d, &cycle, facts, clock);
    } else {
        timestamp_by_timer(d, &cycle, clock);
    }
    cycle.longest_frames = (uint32_t)((1 + STEERING) * fmax(cycle.longest_frames, frames));
    return d->last = cycle;
}
