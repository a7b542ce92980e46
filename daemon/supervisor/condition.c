#include "supervisor/condition.h"

#include <ctype.h>
#include <math.h>
#include <string.h>

#include "common/log.h"
#include "supervisor/restraint.h"

#define FIRST_SOUND_S 4.0 /* and this many periods more: */
#define FIRST_SOUND_PERIODS 8
#define FIRST_FRAMES_S 1.0 /* how long the first frames may take before their lack is a reason */
#define XRUNS_WITHIN_S 10  /* in which three of a server's are a habit */
#define CARD_LEAVES_S 1.0  /* its worker may tell of an unplug before the kernel does */

const char *bridge_state_name(enum bridge_state state)
{
    static const char *const names[] = {"waiting", "locking", "locked"};
    return names[state];
}

/* Joins what the ends say, of those that run or those that do not. */
static void gather(struct message *m, const struct bridge *b, bool running)
{
    m->text[0] = '\0';
    for (unsigned i = 0; i < 2 * SIDES; i++) { /* first the causes, then what they hold back */
        enum side side = i % SIDES;
        const struct worker_news *news = &b->child[side].news;
        const char *held_back = b->end[side].held_back;
        struct message why = i < SIDES ? news->why : (struct message){""};
        if (i >= SIDES && held_back && *held_back && !news->why.text[0])
            message_set_end(&why, &b->current.end[side], "%s", held_back);
        if ((news->health == ENDPOINT_RUNNING) == running && why.text[0] &&
            !strstr(m->text, why.text))
            message_add(m, "%s%s: %s", m->text[0] ? "; " : "", side_name(side), why.text);
    }
}

/* No setting of ours would help. */
static bool blame_server(struct message *m, struct bridge *b)
{
    for (enum side side = FROM; side < SIDES; side++) {
        unsigned count = b->child[side].report->endpoint.server_xruns;
        double *at_s = b->condition.server_xruns[side].at_s;
        for (unsigned i = 0; i < min_size(count - b->condition.server_xruns[side].count, 3); i++) {
            memmove(at_s + 1, at_s, 2 * sizeof *at_s);
            at_s[0] = now_s();
        }
        b->condition.server_xruns[side].count = count;
        if (at_s[2] > 0 && now_s() - at_s[2] < XRUNS_WITHIN_S)
            return !message_set_end(
                m, &b->current.end[side],
                "keeps having xruns of its own; restart the server, or give it a "
                "longer period");
    }
    return false;
}

static void explain_rates(struct message *m, const struct bridge *b)
{
    const struct link_report *link = &b->memory->link;
    message_set(
        m,
        "the clocks are %+.0f ppm apart, beyond the limit of %d: from runs at %.0f Hz and claims "
        "%u, to runs at %.0f Hz and claims %u",
        1e6 * link->drift, MAX_DRIFT_PPM, clock_measured_hz(&b->memory->worker[FROM].clock),
        b->memory->worker[FROM].rate_hz, clock_measured_hz(&b->memory->worker[TO].clock),
        b->memory->worker[TO].rate_hz);
}

static bool is_stuck(struct bridge *b)
{
    double most_s = FIRST_SOUND_S;
    for (enum side side = FROM; side < SIDES; side++)
        most_s += FIRST_SOUND_PERIODS * b->memory->worker[side].period_frames /
                  fmax(b->memory->worker[side].rate_hz, 1);
    return patience_waited_s(&b->condition.silence, b->memory->link.state >= LINK_LOCKING) > most_s;
}

/* The report is the first to tell that a player has gone, and the news the last that one has come.
 */
static bool lacks_player(const struct bridge *b)
{
    return b->child[FROM].news.lacks_player ||
           b->child[FROM].report->endpoint.obstacle == OBSTACLE_NO_PLAYER;
}

/* It waits, with nothing amiss. */
static bool is_resting(const struct bridge *b)
{
    bool from_is_well = lacks_player(b) || b->child[FROM].news.health == ENDPOINT_RUNNING;
    bool to_is_well =
        b->child[TO].news.health == ENDPOINT_RUNNING || !b->child[TO].news.why.text[0];
    return from_is_well && to_is_well && (lacks_player(b) || restraint_releases(b));
}

static void note_clipping(struct message *m, const struct bridge *b)
{
    const struct meter_report *meter = &b->memory->worker[TO].meter;
    double excess_db = 20 * log10f(meter->lasting_excess);
    if (meter->lasting_excess > 0 && !m->text[0])
        message_set(m, "the sound keeps clipping, by up to %.1f dB; lower gain by that much",
                    ceil(10 * excess_db) / 10);
}

static enum bridge_state judge(struct bridge *b)
{
    struct condition *c = &b->condition;
    const struct link_report *link = &b->memory->link;
    enum link_state state = link->state;
    gather(&c->reason, b, false);
    gather(&c->note, b, true);
    if (b->is_rebuilding || lacks_player(b) || restraint_releases(b) ||
        b->child[FROM].news.health != ENDPOINT_RUNNING ||
        b->child[TO].news.health != ENDPOINT_RUNNING) {
        c->running_since_s = now_s();
        c->silence.waited_s = 0;
        return BRIDGE_WAITING;
    }
    if (blame_server(state < LINK_LOCKING ? &c->reason : &c->note, b))
        c->silence.waited_s = 0;
    else if (state == LINK_BAD_LATENCY)
        fail_latency(&c->reason, b->current.latency_s, link->min_latency_s);
    else if (state == LINK_BAD_RATE)
        explain_rates(&c->reason, b);
    else if (state == LINK_NO_SOURCE && alarm_is_due(c->running_since_s + FIRST_FRAMES_S))
        message_set(&c->reason, "from: no audio arrives");
    if (is_stuck(b) && !c->reason.text[0])
        message_set(&c->reason,
                    "both ends run, but the audio never comes in time, or never for long; "
                    "raise the latency, or lengthen the periods");
    if (c->reason.text[0])
        return BRIDGE_WAITING;

    note_clipping(&c->note, b);
    if (b->current.group[0])
        return state == LINK_LOCKED && group_holds(&b->group, link) ? BRIDGE_LOCKED
                                                                    : BRIDGE_LOCKING;
    if (state >= LINK_LOCKING && b->current.latency_s > 0 &&
        b->current.latency_s < link->min_latency_s - 1e-9 && bridge_has_applied(b, b->serial)) {
        fail_latency(&c->note, b->current.latency_s, link->min_latency_s);
        message_add(&c->note, ", so auto stands in");
    }
    return state == LINK_LOCKED ? BRIDGE_LOCKED : BRIDGE_LOCKING;
}

/* Of the words alone, since a measured figure changes all the time. */
static uint32_t gist_of(const char *text)
{
    struct message words = {""};
    for (char *out = words.text; *text; text++)
        if (isalpha((unsigned char)*text))
            *out++ = *text;
    return text_hash(words.text);
}

/* A retry that goes round the same few reasons logs each of them once. */
static void log_waiting(struct bridge *b)
{
    struct condition *c = &b->condition;
    uint32_t gist = gist_of(c->reason.text);
    for (size_t i = 0; i < min_size(c->logged_reason_count, COUNT(c->logged_reasons)); i++)
        if (c->logged_reasons[i] == gist)
            return;
    c->logged_reasons[c->logged_reason_count++ % COUNT(c->logged_reasons)] = gist;
    /* With [cards], a card that is plugged in says nothing of whether a server should run. */
    enum side server = b->current.end[FROM].kind == END_SERVER ? FROM : TO;
    bool is_usual =
        b->source == SOURCE_CARD && b->child[server].report->endpoint.obstacle == OBSTACLE_ABSENT;
    log_line(is_usual || is_resting(b) ? LOG_LEVEL_INFO : LOG_LEVEL_WARNING,
             "bridge %s: waiting: %s", b->current.name, c->reason.text);
}

static void log_locking(const struct bridge *b)
{
    static const char *const upsets[] = {
        [UNLOCK_NONE] = "the clocks are being measured again",
        [UNLOCK_UNDERRUN] = "audio arrived too late (underrun)",
        [UNLOCK_SOURCE_GAP] = "frames were lost at the from end",
        [UNLOCK_SINK_GAP] = "cycles were lost at the to end",
        [UNLOCK_CLOCK_STEP] = "a clock jumped",
        [UNLOCK_RATE_ERROR] = "a clock wanders, or has changed its rate",
    };
    bool was_waiting = b->condition.logged_state == BRIDGE_WAITING;
    bool is_moving = b->current.group[0] && !group_holds(&b->group, &b->memory->link);
    log_line(was_waiting || is_moving ? LOG_LEVEL_INFO : LOG_LEVEL_WARNING,
             "bridge %s: locking: %s", b->current.name,
             was_waiting ? "both ends are running"
             : is_moving ? "its latency is changing"
                         : upsets[b->memory->link.unlock_reason]);
}

static void log_locked(const struct bridge *b)
{
    const struct worker_report *from = &b->memory->worker[FROM], *to = &b->memory->worker[TO];
    log_line(LOG_LEVEL_INFO,
             "bridge %s: locked: drift %+.1f ppm, latency %.1f ms, %u Hz/%u to %u Hz/%u",
             b->current.name, 1e6 * b->memory->link.drift, 1e3 * b->memory->link.latency_s,
             from->rate_hz, from->period_frames, to->rate_hz, to->period_frames);
}

/* Such an end is about to speak, and one line can then give both ends' reasons. */
static bool has_silent_end(const struct bridge *b)
{
    for (enum side side = FROM; side < SIDES; side++)
        if ((!b->end[side].held_back || !b->child[side].news.digest) &&
            b->child[side].news.health != ENDPOINT_RUNNING && !b->child[side].news.why.text[0])
            return true;
    return false;
}

/* Only the first rest is logged, and no waking from one. */
static void log_changes(struct bridge *b)
{
    struct condition *c = &b->condition;
    const struct latency_memory *latency = &b->memory->link.latency;
    bool rests = c->state == BRIDGE_WAITING && is_resting(b);
    if (c->state == BRIDGE_WAITING && c->reason.text[0] && !has_silent_end(b) &&
        !(rests && c->has_rested) &&
        (b->source != SOURCE_CARD || alarm_is_due(c->waiting_since_s + CARD_LEAVES_S))) {
        log_waiting(b);
        c->has_rested = rests;
        c->is_waking = false;
    } else if (c->state == BRIDGE_LOCKING && c->logged_state != c->state && !c->is_waking) {
        log_locking(b);
    } else if (c->state == BRIDGE_LOCKED && c->logged_state != c->state && !c->is_waking) {
        log_locked(b);
    }
    c->is_waking = rests || (c->is_waking && c->state != BRIDGE_LOCKED);
    c->logged_state = c->state;
    if (c->state == BRIDGE_WAITING)
        return;

    c->logged_reason_count = 0;
    if (c->note.text[0] && gist_of(c->note.text) != c->logged_note)
        log_line(LOG_LEVEL_WARNING, "bridge %s: %s", b->current.name, c->note.text);
    c->logged_note = gist_of(c->note.text);
    if (c->logged_growths != latency->growths)
        log_line(LOG_LEVEL_WARNING,
                 "bridge %s: latency grows to %.1f ms: audio keeps arriving up to %.1f ms late",
                 b->current.name, 1e3 * latency->auto_s, 1e3 * latency->lateness_s);
    c->logged_growths = latency->growths;
}

void condition_update(struct bridge *b)
{
    struct condition *c = &b->condition;
    c->waiting_since_s = c->state == BRIDGE_WAITING ? c->waiting_since_s : now_s();
    c->state = judge(b);
    log_changes(b);
    if (c->state == BRIDGE_WAITING && !c->reason.text[0])
        message_set(&c->reason, "its workers are starting");
}
