#include "policy/log_lines.h"

#include <ctype.h>
#include <math.h>

#include "policy/groups.h"

/* A card's worker may tell of an unplug before the kernel does, and a bridge from [cards] then
 * goes. So its waiting is logged only after this long. */
#define CARD_LEAVES_S 1.0

/* One message is logged this many times in a row, and after that once in each interval. */
#define MAX_BURST 5
#define BURST_INTERVAL_S 60

/* Continues a hash with the letters of a text. Its numbers are left out, since a measured figure
 * changes all the time. */
static uint32_t gist_of(uint32_t hash, const char *text)
{
    for (; *text; text++)
        if (isalpha((unsigned char)*text))
            hash = text_hash_on(hash, text, 1);
    return hash;
}

static struct message *add_entry(struct bridge_log_result *result, enum log_level level)
{
    result->entries[result->count].level = level;
    return &result->entries[result->count++].text;
}

/* Retries may go round the same few reasons, and each of them is logged once. A bridge goes idle
 * whenever the music stops, so only the first time is logged. */
static void log_waiting(struct bridge *b, struct bridge_log_result *result, double now_s)
{
    struct bridge_log *log = &b->log;
    if (b->status.is_starting || (b->status.is_idle && log->was_idle))
        return;
    if (b->source == SOURCE_CARD && now_s < b->waiting_since_s + CARD_LEAVES_S) {
        result->deadline_s = b->waiting_since_s + CARD_LEAVES_S;
        return;
    }
    log->was_idle = b->status.is_idle;
    log->is_waking = false;
    uint32_t gist = gist_of(TEXT_FIRST_HASH, b->status.reason.text);
    for (size_t i = 0; i < min_size(log->reason_count, COUNT(log->reasons)); i++)
        if (log->reasons[i] == gist)
            return;
    log->reasons[log->reason_count++ % COUNT(log->reasons)] = gist;

    /* With [cards], a card that is plugged in does not mean that the server should be running. */
    const struct end *server = b->sides[end_is_card(b->sides[FROM].end) ? TO : FROM].end;
    bool is_expected = b->status.is_idle || (b->source == SOURCE_CARD && end_is_absent(server));
    message_set(add_entry(result, is_expected ? LOG_LEVEL_INFO : LOG_LEVEL_WARNING), "waiting: %s",
                b->status.reason.text);
}

static void log_locking(const struct bridge *b, struct bridge_log_result *result)
{
    static const char *const causes[] = {
        [UNLOCK_NONE] = "the clocks are being measured again",
        [UNLOCK_UNDERRUN] = "audio arrived too late (underrun)",
        [UNLOCK_SOURCE_GAP] = "frames were lost at the from end",
        [UNLOCK_SINK_GAP] = "cycles were lost at the to end",
        [UNLOCK_CLOCK_STEP] = "a clock jumped",
        [UNLOCK_RATE_ERROR] = "a clock wanders, or has changed its rate",
    };
    if (b->log.state == BRIDGE_WAITING)
        message_set(add_entry(result, LOG_LEVEL_INFO), "locking: both ends are running");
    else if (bridge_has_total(b) && !group_is_met(b))
        message_set(add_entry(result, LOG_LEVEL_INFO), "locking: its latency is changing");
    else
        message_set(add_entry(result, LOG_LEVEL_WARNING), "locking: %s",
                    causes[b->sides[TO].link.unlock_reason]);
}

/* Logs a new note, and any change in what faults have added to the latency. */
static void log_running(struct bridge *b, struct bridge_log_result *result)
{
    const struct link_status *link = &b->sides[TO].link;
    uint32_t note = gist_of(TEXT_FIRST_HASH, b->status.note.text);
    if (b->status.note.text[0] && note != b->log.note)
        *add_entry(result, LOG_LEVEL_WARNING) = b->status.note;
    b->log.note = note;
    b->log.reason_count = 0;

    if (b->growth.link_s > b->log.growth_s && link->lateness_s > 0)
        message_set(add_entry(result, LOG_LEVEL_WARNING),
                    "latency grows to %.1f ms: audio keeps arriving up to %.1f ms late",
                    1e3 * (link->base_s + link->growth_s), 1e3 * link->lateness_s);
    else if (b->growth.link_s == 0 && b->log.growth_s > 0)
        message_set(add_entry(result, LOG_LEVEL_INFO),
                    "latency no longer allows for earlier faults");
    b->log.growth_s = b->growth.link_s;
}

struct bridge_log_result bridge_log_update(struct bridge *b, double drift, double now_s)
{
    struct bridge_log_result result = {.deadline_s = INFINITY};
    const struct end_status *from = &b->sides[FROM].end->status, *to = &b->sides[TO].end->status;
    enum bridge_state state = b->status.state;
    bool is_new = state != b->log.state && !b->log.is_waking;
    if (state == BRIDGE_WAITING)
        log_waiting(b, &result, now_s);
    else if (state == BRIDGE_LOCKING && is_new)
        log_locking(b, &result);
    else if (state == BRIDGE_LOCKED && is_new)
        message_set(add_entry(&result, LOG_LEVEL_INFO),
                    "locked: drift %+.1f ppm, latency %.1f ms, %u Hz/%u to %u Hz/%u", 1e6 * drift,
                    1e3 * b->sides[TO].link.latency_s, from->rate_hz, from->period_frames,
                    to->rate_hz, to->period_frames);
    b->log.is_waking = b->status.is_idle || (b->log.is_waking && state != BRIDGE_LOCKED);
    b->log.state = state;
    if (state != BRIDGE_WAITING)
        log_running(b, &result);
    return result;
}

/* Returns the count for a message. A new one takes the place of the one that came longest ago. */
static struct log_count *count_of(struct log_limiter *l, uint32_t gist)
{
    struct log_count *oldest = l->counts;
    for (struct log_count *c = l->counts; c < l->counts + COUNT(l->counts); c++) {
        if (c->gist == gist)
            return c;
        if (c->at_s < oldest->at_s)
            oldest = c;
    }
    *oldest = (struct log_count){.gist = gist};
    return oldest;
}

bool log_limiter_admits(struct log_limiter *l, const char *subject, struct message *text,
                        double now_s)
{
    struct log_count *c = count_of(l, gist_of(text_hash(subject), text->text));
    c->burst = fmax(c->burst - (now_s - c->at_s) / BURST_INTERVAL_S, 0);
    c->at_s = now_s;
    if (c->burst > MAX_BURST - 1) {
        c->suppressed++;
        return false;
    }
    c->burst++;
    if (c->suppressed)
        message_add(text, " (and %u times since it was last logged)", c->suppressed);
    c->suppressed = 0;
    return true;
}
