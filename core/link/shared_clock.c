#include "link/shared_clock.h"

#include <math.h>

/* A leader that has missed this many periods has stopped. */
#define SILENT_PERIODS 3

/* The mean interval between timestamps. Taking more would hardly find earlier ones. */
#define TIMESTAMP_INTERVAL_NS 15000000

/* The interval is stretched, by up to MAX_STRETCH, while jitter / span of the fit is under this. */
#define CALM 0.4e-6
#define MAX_STRETCH 5

/* Jitter counts as at least this, since a short bin needs many timestamps to hold an early one. */
#define MIN_JITTER_S 3e-6

REALTIME bool shared_clock_wants_timestamp(const struct shared_clock *s, int64_t now_ns)
{
    return !s->leader || (shared_clock_is_leader(s) && now_ns > s->next_timestamp_ns);
}

/* Extrapolates the leader's snapshot to this cycle's frame position. */
REALTIME static struct estimate estimate_for(const struct shared_clock *s,
                                             const struct cycle *cycle)
{
    int32_t frames = (int32_t)(cycle->frame_pos - s->snapshot.frame_pos);
    return estimate_after(s->snapshot.estimate, frames, cycle->rate_hz);
}

REALTIME bool shared_clock_wants_exact(const struct shared_clock *s, const struct cycle *cycle)
{
    struct estimate expected = estimate_for(s, cycle);
    int64_t frame_and_a_half_ns = 1500000000 / cycle->rate_hz;
    return s->next_timestamp_ns == INT64_MIN || cycle->clock_jumped || !expected.ready ||
           cycle->timestamp_ns - expected.time_ns < frame_and_a_half_ns;
}

/* Returns the mean interval between timestamps, or 0 if every cycle needs one. That is so in the
 * first second of an epoch, while a step is suspected, and while timestamps are noisy. */
REALTIME static int64_t timestamp_interval_ns(const struct clock *c)
{
    if (c->frames < c->rate_hz || c->outlier_count || clock_is_noisy(c))
        return 0;
    if (c->rate.rate_error >= CLOCK_LOCK_ERROR || c->resolution_s > 0)
        return TIMESTAMP_INTERVAL_NS;
    double stretch = CALM * (c->open.x - c->bins[0].x) / fmax(c->jitter_s, MIN_JITTER_S);
    return (int64_t)(TIMESTAMP_INTERVAL_NS * clamp(stretch, 1, MAX_STRETCH));
}

/* Copies a record's snapshot, and its estimator too unless `clock` is NULL. Returns false if the
 * record changed meanwhile; `snapshot` is then left alone. */
REALTIME static bool read_record(const struct clock_record *r, struct clock_snapshot *snapshot,
                                 struct clock *clock)
{
    uint32_t ticket = seqlock_read_begin(&r->lock);
    struct clock_snapshot copy = r->snapshot;
    if (clock)
        *clock = r->clock;
    if (!seqlock_read_end(&r->lock, ticket))
        return false;
    *snapshot = copy;
    return true;
}

/* Tells whether a snapshot is recent enough, seen from `cycle`, for its writer to be running. */
REALTIME static bool is_running(const struct clock_snapshot *snapshot, const struct cycle *cycle)
{
    double silent_s = SILENT_PERIODS * cycle_longest_s(cycle);
    double frames_apart = fabs((double)(int32_t)(cycle->frame_pos - snapshot->cycle_pos));
    return snapshot->rate_hz == cycle->rate_hz && frames_apart < silent_s * cycle->rate_hz &&
           1e-9 * (double)(cycle->woke_ns - snapshot->woke_ns) < silent_s + 1;
}

/* Returns the first record before `end` whose owner leads the cycle's clock, and takes its
 * snapshot. Returns NULL if there is none. */
REALTIME static const struct clock_record *
find_leader(struct shared_clock *s, const struct cycle *cycle, const struct clock_record *end)
{
    for (const struct clock_record *r = s->records; r < end; r++) {
        struct clock_snapshot snapshot;
        if (r != s->own && r->clock_id == cycle->clock_id && read_record(r, &snapshot, NULL) &&
            is_running(&snapshot, cycle)) {
            s->snapshot = snapshot;
            return r;
        }
    }
    return NULL;
}

/* Returns the record that led this clock most recently, or NULL if none ever did. */
REALTIME static const struct clock_record *find_last_leader(const struct shared_clock *s,
                                                            uint32_t clock_id)
{
    const struct clock_record *last = NULL;
    for (const struct clock_record *r = s->records; r < s->records + s->count; r++)
        if (r->clock_id == clock_id && (!last || r->snapshot.woke_ns > last->snapshot.woke_ns))
            last = r;
    return last;
}

/* Becomes the leader. A follower has lost no frames, so it carries on with its leader's estimator
 * as it is. A newcomer keeps only the drift of whoever led last, and begins a new epoch. */
REALTIME static void take_lead(struct shared_clock *s, const struct cycle *cycle)
{
    const struct clock_record *last = s->leader ? s->leader : find_last_leader(s, cycle->clock_id);
    struct clock clock = {.epoch = s->snapshot.estimate.epoch};
    if (!last || !read_record(last, &s->snapshot, &clock) || last->clock_id != cycle->clock_id)
        clock = (struct clock){.epoch = clock.epoch};
    else if (!s->leader)
        clock_restart(&clock);
    seqlock_write_begin(&s->own->lock); /* lead() runs next, and ends the write */
    s->own->clock = clock;
    s->own->clock_id = cycle->clock_id;
    s->leader = s->own;
}

/* Starts the estimator afresh at a new rate, and begins a new epoch after a jump. A change of
 * resolution also begins one, since the timestamps then come from another source. */
REALTIME static void restart_if_needed(const struct shared_clock *s, struct clock *c,
                                       const struct cycle *cycle)
{
    if (c->rate_hz != cycle->rate_hz) {
        clock_init(c, cycle->rate_hz, cycle->resolution_s);
        const struct former_clock *former = &s->former[1];
        if (former->clock_id == cycle->clock_id && former->rate_hz == cycle->rate_hz)
            clock_set_stored(c, former->drift);
        else if (s->stored_rate_hz == cycle->rate_hz)
            clock_set_stored(c, s->stored_drift);
    } else if (cycle->clock_jumped || c->resolution_s != cycle->resolution_s) {
        clock_restart(c);
        c->resolution_s = cycle->resolution_s;
    }
}

/* The leader's part of a cycle: runs the estimator, plans the next timestamp, and publishes. */
REALTIME static void lead(struct shared_clock *s, const struct cycle *cycle)
{
    struct clock *c = &s->own->clock;
    struct clock_snapshot *snapshot = &s->snapshot;
    seqlock_write_begin(&s->own->lock);
    restart_if_needed(s, c, cycle);
    c->by_pointer = snapshot->by_pointer = cycle->by_pointer;
    if (!cycle->no_timestamp &&
        (!c->timestamps || (int32_t)(cycle->frame_pos - c->frame_pos) > 0)) {
        clock_add(c, cycle->frame_pos, cycle->timestamp_ns);
        if (c->timestamps == 1)
            snapshot->offset_s = cycle->offset_s;
        snapshot->timestamp_ns = cycle->timestamp_ns;
        s->dither = golden_ratio_next(s->dither);
    }

    int64_t interval_ns = timestamp_interval_ns(c);
    double wait_ns = 1e9 * snapshot->offset_s + 2 * (double)interval_ns * s->dither;
    s->next_timestamp_ns = interval_ns ? snapshot->timestamp_ns + (int64_t)wait_ns : INT64_MIN;

    snapshot->woke_ns = cycle->woke_ns;
    snapshot->cycle_pos = cycle->frame_pos;
    snapshot->frame_pos = c->frame_pos;
    snapshot->rate_hz = c->rate_hz;
    snapshot->resolution_s = (float)c->resolution_s;
    snapshot->estimate = clock_estimate(c);
    s->own->snapshot = *snapshot;
    seqlock_write_end(&s->own->lock);
}

/* A follower's part of a cycle. `seen_pos` is the position of the leader's timestamp one cycle ago.
 * After an xrun a follower may run before the leader does, and must then not use the old epoch. */
REALTIME static void follow(struct shared_clock *s, struct cycle *cycle, uint32_t seen_pos)
{
    s->own->clock_id = 0;
    if (cycle->clock_jumped) {
        s->jump_pos = cycle->frame_pos;
        s->awaits_epoch = true;
    }
    if ((int32_t)(s->snapshot.cycle_pos - s->jump_pos) >= 0)
        s->awaits_epoch = false;

    int32_t frames = (int32_t)(cycle->frame_pos - s->snapshot.frame_pos);
    cycle->no_timestamp = s->snapshot.frame_pos == seen_pos || !s->snapshot.estimate.ready;
    cycle->timestamp_ns = s->snapshot.timestamp_ns + llround(1e9 * frames / cycle->rate_hz);
    cycle->resolution_s = s->snapshot.resolution_s;
    cycle->by_pointer = s->snapshot.by_pointer;
}

/* Sets `s->leader` for this cycle. If two ends take the lead at once, the one that comes later in
 * the table gives way. */
REALTIME static void elect_leader(struct shared_clock *s, const struct cycle *cycle)
{
    const struct clock_record *other = NULL;
    if (!s->leader || !is_running(&s->snapshot, cycle)) {
        other = find_leader(s, cycle, s->records + s->count);
        if (!other && !shared_clock_is_leader(s))
            take_lead(s, cycle);
    } else if (shared_clock_is_leader(s)) {
        other = find_leader(s, cycle, s->own);
    }
    if (other)
        s->leader = other;
}

/* Notes the drift of the clock that this end leaves. It often comes back, as when a network's cable
 * was out, and then starts from that drift. */
REALTIME static void leave_clock(struct shared_clock *s)
{
    const struct estimate *last = &s->snapshot.estimate;
    bool is_known = last->rate_error <= (float)CLOCK_STORED_ERROR;
    s->former[1] = s->former[0];
    s->former[0] =
        (struct former_clock){s->clock_id, is_known ? s->snapshot.rate_hz : 0, last->drift};
    s->leader = NULL;
}

REALTIME void shared_clock_update(struct shared_clock *s, struct cycle *cycle)
{
    uint32_t seen_pos = s->snapshot.frame_pos;
    if (s->clock_id != cycle->clock_id)
        leave_clock(s);
    s->clock_id = cycle->clock_id;
    if (s->leader && !shared_clock_is_leader(s) && s->leader->clock_id == cycle->clock_id)
        read_record(s->leader, &s->snapshot, NULL);

    elect_leader(s, cycle);
    if (shared_clock_is_leader(s))
        lead(s, cycle);
    else
        follow(s, cycle, seen_pos);

    cycle->offset_s = (float)s->snapshot.offset_s;
    cycle->due = estimate_for(s, cycle);
    cycle->due.time_ns += llround(1e9 * s->snapshot.offset_s);
    if (s->awaits_epoch && !shared_clock_is_leader(s))
        cycle->due.ready = false;
}
