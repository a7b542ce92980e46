#include "link/shared_clock.h"

#include <math.h>

#define SILENT_PERIODS 3        /* after which a leader has stopped */
#define DATES_APART_NS 15000000 /* more of them would hardly lower their floor */
#define CALM 0.4e-6             /* jitter over a line's length, under which fewer will do */
#define LEAST_JITTER_S 3e-6     /* short bins need many dates anyway, or their floor rises */
#define MOST_SPARING 5

REALTIME bool timekeeper_wants_date(const struct timekeeper *t, int64_t now_ns)
{
    return !t->leader || (timekeeper_leads(t) && now_ns > t->next_date_ns);
}

REALTIME bool timekeeper_wants_exact(const struct timekeeper *t, const struct cycle *cycle)
{
    const struct clock_news *news = &t->news;
    struct estimate due =
        estimate_after(news->estimate, (int32_t)(cycle->tick - news->tick), cycle->rate_hz);
    return t->next_date_ns == INT64_MIN || cycle->slipped || !due.ready ||
           cycle->date_ns - due.time_ns < 1500000000 / cycle->rate_hz;
}

/* A young line needs every date. A sure one needs the fewer, the less their scatter can tilt it. */
REALTIME static int64_t dates_apart_ns(const struct clock *c)
{
    if (c->frames < c->rate_hz || c->away_readings)
        return 0;
    if (c->rate.doubt >= CLOCK_SURE || c->grain_s > 0)
        return DATES_APART_NS;
    double sparing = CALM * (c->open.x - c->bins[0].x) / fmax(c->jitter_s, LEAST_JITTER_S);
    return (int64_t)(DATES_APART_NS * clamp(sparing, 1, MOST_SPARING));
}

/* Returns false if the record changed meanwhile. `clock` may be NULL. */
REALTIME static bool read_record(const struct clock_record *r, struct clock_news *news,
                                 struct clock *clock)
{
    uint32_t version = atomic_load_explicit(&r->version, memory_order_acquire);
    struct clock_news read = r->news;
    if (clock)
        *clock = r->clock;
    atomic_thread_fence(memory_order_acquire);
    if (version % 2 || version != atomic_load_explicit(&r->version, memory_order_relaxed))
        return false;
    *news = read;
    return true;
}

REALTIME static bool is_running(const struct clock_news *news, const struct cycle *cycle)
{
    double silent_s = SILENT_PERIODS * cycle_longest_s(cycle);
    return news->rate_hz == cycle->rate_hz &&
           fabs((double)(int32_t)(cycle->tick - news->cycle_tick)) < silent_s * cycle->rate_hz &&
           1e-9 * (double)(cycle->woke_ns - news->woke_ns) < silent_s + 1;
}

/* The first of the records before `end` that leads this clock. */
REALTIME static const struct clock_record *
find_leader(struct timekeeper *t, const struct cycle *cycle, const struct clock_record *end)
{
    for (const struct clock_record *r = t->records; r < end; r++) {
        struct clock_news news;
        if (r != t->own && r->clock_id == cycle->clock_id && read_record(r, &news, NULL) &&
            is_running(&news, cycle)) {
            t->news = news;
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
REALTIME static void take_lead(struct timekeeper *t, const struct cycle *cycle)
{
    const struct clock_record *last = t->leader;
    for (const struct clock_record *r = t->records; !t->leader && r < t->records + t->count; r++)
        if (r->clock_id == cycle->clock_id && (!last || r->news.woke_ns > last->news.woke_ns))
            last = r;
    struct clock clock = {.phase = t->news.estimate.phase};
    if (!last || !read_record(last, &t->news, &clock) || last->clock_id != cycle->clock_id)
        clock = (struct clock){.phase = clock.phase};
    else if (!t->leader)
        clock_restart(&clock);
    begin_writing(t->own);
    t->own->clock = clock;
    t->own->clock_id = cycle->clock_id;
    t->leader = t->own;
}

/* Dates of another grain come from another source, with a phase of their own. */
REALTIME static void lead(struct timekeeper *t, const struct cycle *cycle)
{
    struct clock *c = &t->own->clock;
    struct clock_news *news = &t->news;
    begin_writing(t->own);
    if (c->rate_hz != cycle->rate_hz) {
        clock_init(c, cycle->rate_hz, cycle->grain_s);
        if (t->recalled_hz == cycle->rate_hz)
            clock_recall(c, t->recalled_slope);
    } else if (cycle->slipped || c->grain_s != cycle->grain_s) {
        clock_restart(c);
        c->grain_s = cycle->grain_s;
    }
    if (!cycle->undated && (!c->readings || (int32_t)(cycle->tick - c->tick) > 0)) {
        clock_add(c, cycle->tick, cycle->date_ns);
        news->offset_s = c->readings == 1 ? cycle->offset_s : news->offset_s;
        news->date_ns = cycle->date_ns;
        t->turn = golden_turn(t->turn);
    }
    int64_t apart_ns = dates_apart_ns(c);
    t->next_date_ns =
        apart_ns ? news->date_ns + (int64_t)(1e9 * news->offset_s + 2 * (double)apart_ns * t->turn)
                 : INT64_MIN;
    news->woke_ns = cycle->woke_ns;
    news->cycle_tick = cycle->tick;
    news->tick = c->tick;
    news->rate_hz = c->rate_hz;
    news->estimate = clock_estimate(c);
    t->own->news = *news;
    end_writing(t->own);
}

/* After an xrun, a follower may run before the leader has told of it. */
REALTIME static void follow(struct timekeeper *t, struct cycle *cycle, uint32_t seen_tick)
{
    int32_t since = (int32_t)(cycle->tick - t->news.tick);
    t->own->clock_id = 0;
    t->slipped_tick = cycle->slipped ? cycle->tick : t->slipped_tick;
    t->awaits_phase |= cycle->slipped;
    t->awaits_phase &= (int32_t)(t->news.cycle_tick - t->slipped_tick) < 0;
    cycle->undated = t->news.tick == seen_tick || !t->news.estimate.ready;
    cycle->date_ns = t->news.date_ns + llround(1e9 * since / cycle->rate_hz);
    cycle->grain_s = (float)t->leader->clock.grain_s;
}

REALTIME void timekeeper_date(struct timekeeper *t, struct cycle *cycle)
{
    uint32_t seen_tick = t->news.tick;
    if (t->clock_id != cycle->clock_id)
        t->leader = NULL;
    t->clock_id = cycle->clock_id;
    if (t->leader && !timekeeper_leads(t) && t->leader->clock_id == cycle->clock_id)
        read_record(t->leader, &t->news, NULL);

    /* Two may take the lead at once. Then the later in the table gives way. */
    const struct clock_record *other = NULL;
    if (!t->leader || !is_running(&t->news, cycle)) {
        other = find_leader(t, cycle, t->records + t->count);
        if (!other && !timekeeper_leads(t))
            take_lead(t, cycle);
    } else if (timekeeper_leads(t)) {
        other = find_leader(t, cycle, t->own);
    }
    t->leader = other ? other : t->leader;
    if (timekeeper_leads(t))
        lead(t, cycle);
    else
        follow(t, cycle, seen_tick);

    cycle->offset_s = (float)t->news.offset_s;
    cycle->due =
        estimate_after(t->news.estimate, (int32_t)(cycle->tick - t->news.tick), cycle->rate_hz);
    cycle->due.time_ns += llround(1e9 * t->news.offset_s);
    cycle->due.ready &= timekeeper_leads(t) || !t->awaits_phase;
}
