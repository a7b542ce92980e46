#include "link/shared_clock.h"

#include <math.h>

#define SILENT_PERIODS 3               /* after which a leader has stopped */
#define TIMESTAMP_INTERVAL_NS 15000000 /* more of them would hardly lower their floor */
#define CALM 0.4e-6                    /* jitter over a line's length, under which fewer will do */
#define MIN_JITTER_S 3e-6              /* short bins need many dates anyway, or their floor rises */
#define MAX_SPARING 5

REALTIME bool shared_clock_wants_timestamp(const struct shared_clock *t, int64_t now_ns)
{
    return !t->leader || (shared_clock_is_leader(t) && now_ns > t->next_timestamp_ns);
}

REALTIME bool shared_clock_wants_exact(const struct shared_clock *t, const struct cycle *cycle)
{
    const struct clock_snapshot *snapshot = &t->snapshot;
    struct estimate due = estimate_after(
        snapshot->estimate, (int32_t)(cycle->frame_pos - snapshot->frame_pos), cycle->rate_hz);
    return t->next_timestamp_ns == INT64_MIN || cycle->clock_jumped || !due.ready ||
           cycle->timestamp_ns - due.time_ns < 1500000000 / cycle->rate_hz;
}

/* A young line needs every date. A sure one needs the fewer, the less their scatter can tilt it. */
REALTIME static int64_t timestamp_interval_ns(const struct clock *c)
{
    if (c->frames < c->rate_hz || c->away_readings)
        return 0;
    if (c->rate.rate_error >= CLOCK_LOCK_ERROR || c->resolution_s > 0)
        return TIMESTAMP_INTERVAL_NS;
    double sparing = CALM * (c->open.x - c->bins[0].x) / fmax(c->jitter_s, MIN_JITTER_S);
    return (int64_t)(TIMESTAMP_INTERVAL_NS * clamp(sparing, 1, MAX_SPARING));
}

/* Returns false if the record changed meanwhile. `clock` may be NULL. */
REALTIME static bool read_record(const struct clock_record *r, struct clock_snapshot *snapshot,
                                 struct clock *clock)
{
    uint32_t version = atomic_load_explicit(&r->version, memory_order_acquire);
    struct clock_snapshot read = r->snapshot;
    if (clock)
        *clock = r->clock;
    atomic_thread_fence(memory_order_acquire);
    if (version % 2 || version != atomic_load_explicit(&r->version, memory_order_relaxed))
        return false;
    *snapshot = read;
    return true;
}

REALTIME static bool is_running(const struct clock_snapshot *snapshot, const struct cycle *cycle)
{
    double silent_s = SILENT_PERIODS * cycle_longest_s(cycle);
    return snapshot->rate_hz == cycle->rate_hz &&
           fabs((double)(int32_t)(cycle->frame_pos - snapshot->cycle_pos)) <
               silent_s * cycle->rate_hz &&
           1e-9 * (double)(cycle->woke_ns - snapshot->woke_ns) < silent_s + 1;
}

/* The first of the records before `end` that leads this clock. */
REALTIME static const struct clock_record *
find_leader(struct shared_clock *t, const struct cycle *cycle, const struct clock_record *end)
{
    for (const struct clock_record *r = t->records; r < end; r++) {
        struct clock_snapshot snapshot;
        if (r != t->own && r->clock_id == cycle->clock_id && read_record(r, &snapshot, NULL) &&
            is_running(&snapshot, cycle)) {
            t->snapshot = snapshot;
            return r;
        }
    }
    return NULL;
}

REALTIME static void begin_writing(struct clock_record *own)
{
    uint32_t version = atomic_load_explicit(&own->version, memory_order_relaxed);
    atomic_store_explicit(&own->version, version | 1, memory_order_relaxed);
    atomic_thread_fence(memory_order_release);
}

REALTIME static void end_writing(struct clock_record *own)
{
    uint32_t version = atomic_load_explicit(&own->version, memory_order_relaxed);
    atomic_store_explicit(&own->version, version + 1, memory_order_release);
}

/* From the leader that was followed until now, which lost nothing; else from whoever led last. */
REALTIME static void take_lead(struct shared_clock *t, const struct cycle *cycle)
{
    const struct clock_record *last = t->leader;
    for (const struct clock_record *r = t->records; !t->leader && r < t->records + t->count; r++)
        if (r->clock_id == cycle->clock_id &&
            (!last || r->snapshot.woke_ns > last->snapshot.woke_ns))
            last = r;
    struct clock clock = {.epoch = t->snapshot.estimate.epoch};
    if (!last || !read_record(last, &t->snapshot, &clock) || last->clock_id != cycle->clock_id)
        clock = (struct clock){.epoch = clock.epoch};
    else if (!t->leader)
        clock_restart(&clock);
    begin_writing(t->own);
    t->own->clock = clock;
    t->own->clock_id = cycle->clock_id;
    t->leader = t->own;
}

/* Dates of another grain come from another source, with a phase of their own. */
REALTIME static void lead(struct shared_clock *t, const struct cycle *cycle)
{
    struct clock *c = &t->own->clock;
    struct clock_snapshot *snapshot = &t->snapshot;
    begin_writing(t->own);
    if (c->rate_hz != cycle->rate_hz) {
        clock_init(c, cycle->rate_hz, cycle->resolution_s);
        if (t->stored_rate_hz == cycle->rate_hz)
            clock_set_stored(c, t->stored_slope);
    } else if (cycle->clock_jumped || c->resolution_s != cycle->resolution_s) {
        clock_restart(c);
        c->resolution_s = cycle->resolution_s;
    }
    if (!cycle->no_timestamp &&
        (!c->timestamps || (int32_t)(cycle->frame_pos - c->frame_pos) > 0)) {
        clock_add(c, cycle->frame_pos, cycle->timestamp_ns);
        snapshot->offset_s = c->timestamps == 1 ? cycle->offset_s : snapshot->offset_s;
        snapshot->timestamp_ns = cycle->timestamp_ns;
        t->turn = golden_ratio_next(t->turn);
    }
    int64_t apart_ns = timestamp_interval_ns(c);
    t->next_timestamp_ns =
        apart_ns ? snapshot->timestamp_ns +
                       (int64_t)(1e9 * snapshot->offset_s + 2 * (double)apart_ns * t->turn)
                 : INT64_MIN;
    snapshot->woke_ns = cycle->woke_ns;
    snapshot->cycle_pos = cycle->frame_pos;
    snapshot->frame_pos = c->frame_pos;
    snapshot->rate_hz = c->rate_hz;
    snapshot->estimate = clock_estimate(c);
    t->own->snapshot = *snapshot;
    end_writing(t->own);
}

/* After an xrun, a follower may run before the leader has told of it. */
REALTIME static void follow(struct shared_clock *t, struct cycle *cycle, uint32_t seen_pos)
{
    int32_t since = (int32_t)(cycle->frame_pos - t->snapshot.frame_pos);
    t->own->clock_id = 0;
    t->jump_pos = cycle->clock_jumped ? cycle->frame_pos : t->jump_pos;
    t->awaits_epoch |= cycle->clock_jumped;
    t->awaits_epoch &= (int32_t)(t->snapshot.cycle_pos - t->jump_pos) < 0;
    cycle->no_timestamp = t->snapshot.frame_pos == seen_pos || !t->snapshot.estimate.ready;
    cycle->timestamp_ns = t->snapshot.timestamp_ns + llround(1e9 * since / cycle->rate_hz);
    cycle->resolution_s = (float)t->leader->clock.resolution_s;
}

REALTIME void shared_clock_update(struct shared_clock *t, struct cycle *cycle)
{
    uint32_t seen_pos = t->snapshot.frame_pos;
    if (t->clock_id != cycle->clock_id)
        t->leader = NULL;
    t->clock_id = cycle->clock_id;
    if (t->leader && !shared_clock_is_leader(t) && t->leader->clock_id == cycle->clock_id)
        read_record(t->leader, &t->snapshot, NULL);

    /* Two may take the lead at once. Then the later in the table gives way. */
    const struct clock_record *other = NULL;
    if (!t->leader || !is_running(&t->snapshot, cycle)) {
        other = find_leader(t, cycle, t->records + t->count);
        if (!other && !shared_clock_is_leader(t))
            take_lead(t, cycle);
    } else if (shared_clock_is_leader(t)) {
        other = find_leader(t, cycle, t->own);
    }
    t->leader = other ? other : t->leader;
    if (shared_clock_is_leader(t))
        lead(t, cycle);
    else
        follow(t, cycle, seen_pos);

    cycle->offset_s = (float)t->snapshot.offset_s;
    cycle->due = estimate_after(
        t->snapshot.estimate, (int32_t)(cycle->frame_pos - t->snapshot.frame_pos), cycle->rate_hz);
    cycle->due.time_ns += llround(1e9 * t->snapshot.offset_s);
    cycle->due.ready &= shared_clock_is_leader(t) || !t->awaits_epoch;
}
