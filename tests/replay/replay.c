#include "replay/replay.h"

#include <errno.h>
#include <lzma.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "config/decode.h"
#include "link/internal.h"
#include "link/shared_clock.h"

#define MAX_BYTES ((size_t)1 << 30)

static char *unpack(char *packed, size_t *size)
{
    uint64_t memory = UINT64_MAX;
    size_t used = 0, made = 0, room = 64 * *size;
    char *text = malloc(room);
    if (text && lzma_stream_buffer_decode(&memory, 0, NULL, (uint8_t *)packed, &used, *size,
                                          (uint8_t *)text, &made, room) != LZMA_OK) {
        free(text);
        text = NULL;
    }
    free(packed);
    *size = made;
    return text;
}

struct recorded *replay_load(const char *path, size_t *count, struct message *error)
{
    size_t size;
    char *bytes = decode_read_file(path, MAX_BYTES, &size, error);
    if (bytes && size > 6 &&
        memcmp(bytes,
               "\xfd"
               "7zXZ",
               6) == 0 &&
        !(bytes = unpack(bytes, &size)))
        message_set(error, "its compression is damaged");
    FILE *in = bytes ? fmemopen(bytes, size, "r") : NULL;
    struct recorded *all = in ? recording_read(in, count, error) : NULL;
    if (in)
        fclose(in);
    else if (bytes)
        message_set(error, "%s", strerror(errno));
    free(bytes);
    return all;
}

struct playback {
    struct replay *replay;
    struct ring *ring;
    struct link *link;
    struct link_settings settings;
    struct clock_record clocks[SIDES];
    struct shared_clock shared_clocks[SIDES];
    struct analyser analyser;
    int64_t first_ns;
    double played_s; /* by the sink's own clock */
};

static const struct recorded *next_of(enum side side, const struct recorded *at,
                                      const struct recorded *end)
{
    while (at < end && at->side != side)
        at++;
    return at;
}

/* Each card's frames are a true measure of time, so the two together give the delay. */
static void pull(struct playback *p, const struct cycle *cycle)
{
    struct replay *r = p->replay;
    const struct link_audio *a = &p->link->audio;
    struct voice before = a->renderer.voice;
    bool was_steady = before.engine && !renderer_is_fading(&a->renderer);
    link_pull(p->link, NULL, cycle);
    link_service(p->link);
    bool steady = was_steady && a->renderer.voice.engine && !renderer_is_fading(&a->renderer);
    double drift = isnan(r->true_ppm) ? 0 : 1e-6 * r->true_ppm;
    double heard_s = ((double)before.frame + (double)before.fraction / FIXED_ONE) /
                     p->ring->rate_hz / (1 + drift);
    struct analysed analysed = {
        .frames = cycle->frames,
        .time_s = 1e-9 * (double)(cycle->woke_ns - p->first_ns),
        .frame_s = 1.0 / cycle->rate_hz,
        .delay_s = steady ? p->played_s - heard_s : NAN,
        .drift_error = r->report.state == LINK_LOCKED ? r->report.drift - 1e-6 * r->true_ppm : NAN,
    };
    analyser_add(&p->analyser, &analysed);
    p->played_s += (double)cycle->frames / cycle->rate_hz;
    if (r->visit)
        r->visit(&(struct replay_moment){analysed.time_s, r->report.state, 1e6 * r->report.drift,
                                         1e6 * r->report.error_s, 1e6 * analysed.delay_s},
                 r->context);
}

/* A recording may begin in the middle, or have missed some cycles. */
static void play(struct playback *p, const struct recorded *r, struct cycle *last)
{
    struct cycle cycle = r->cycle;
    p->first_ns = p->first_ns ? p->first_ns : cycle.woke_ns;
    cycle.discontinuity |= !last->frames || (cycle.clock_id == last->clock_id &&
                                             cycle.frame_pos != last->frame_pos + last->frames);
    *last = cycle;
    shared_clock_update(&p->shared_clocks[r->side], &cycle);
    if (r->side == FROM)
        ring_push(p->ring, NULL, &cycle);
    else
        pull(p, &cycle);
}

static void take_settings(struct playback *p, const struct link_settings *next)
{
    struct link_settings *s = &p->settings;
    bool is_same = s->design.interpolator && s->design.quality == next->design.quality &&
                   s->latency_s == next->latency_s && s->in_group == next->in_group;
    uint32_t serial = s->serial + !is_same;
    *s = *next;
    s->serial = serial;
    link_set(p->link, s);
}

void replay_run(struct replay *r, const struct recorded *all, size_t count)
{
    const struct recorded *end = all + count, *next[SIDES + 1];
    struct playback p = {r, .ring = aligned_alloc(64, ring_bytes(0))};
    struct cycle last[SIDES] = {0};
    if (!p.ring)
        abort();
    r->report = (struct link_report){0};
    p.link = link_new(ring_init(memset(p.ring, 0, ring_bytes(0)), 0), &r->report, &p.settings);
    if (!p.link)
        abort();
    analyser_start(&p.analyser, &r->result, 997, r->settle_s);
    for (enum side side = FROM; side <= SIDES; side++)
        next[side] = next_of(side, all, end);
    for (enum side side = FROM; side < SIDES; side++)
        p.shared_clocks[side] = (struct shared_clock){p.clocks, &p.clocks[side], .count = SIDES};
    while (next[FROM] < end || next[TO] < end) {
        enum side side = next[TO] == end || (next[FROM] < end &&
                                             next[FROM]->cycle.woke_ns <= next[TO]->cycle.woke_ns)
                             ? FROM
                             : TO;
        for (; next[SIDES] < next[side]; next[SIDES] = next_of(SIDES, next[SIDES] + 1, end))
            take_settings(&p, &next[SIDES]->settings);
        play(&p, next[side], &last[side]);
        next[side] = next_of(side, next[side] + 1, end);
    }
    link_free(p.link);
    free(p.ring);
}
