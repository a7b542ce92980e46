#include "policy/suspend.h"

#include <math.h>

/* Grace period: how long an end keeps running after the other end is lost, so that a short outage
 * does not cost the lock. */
#define GRACE_S 5

/* A card does not wait for a server that is known to be there, for this long after the start. */
#define FIRST_CONTACT_S 1

static const struct suspension runs = {SUSPEND_NONE, INFINITY};

/* Returns a suspension that begins at `from_s`. */
static struct suspension suspend_from(enum suspend_reason reason, double from_s, double now_s)
{
    return now_s >= from_s ? (struct suspension){reason, INFINITY}
                           : (struct suspension){SUSPEND_NONE, from_s};
}

/* Returns the silence after which a card is released: the longest that a member gives, or 0. */
static double release_after_s(const struct end *e)
{
    double after_s = 0;
    for (size_t i = 0; i < e->member_count; i++)
        after_s = fmax(after_s, e->members[i]->config.end[e->spec.side].release_after_s);
    return after_s;
}

/* Returns when the card is to be released if all its bridges stay silent, or infinity for never. A
 * card stays open while a bridge is waiting to learn its channels. */
static double release_at_s(const struct end *e)
{
    double after_s = release_after_s(e), sound_s = -INFINITY;
    for (size_t i = 0; i < e->member_count; i++)
        sound_s =
            fmax(sound_s,
                 e->members[i]->life == BRIDGE_AWAITS_CHANNELS ? INFINITY : e->members[i]->sound_s);
    return after_s > 0 ? sound_s + after_s : INFINITY;
}

/* Decides for one member, as if it had the end to itself. */
static struct suspension member_suspension(const struct bridge *b, enum side side, double now_s)
{
    const struct end *own = b->sides[side].end, *peer = b->sides[other_side(side)].end;
    if (b->life == BRIDGE_BLOCKED)
        return (struct suspension){SUSPEND_UNUSED, INFINITY};
    /* A source must go on listening while its sink is released, or nothing would bring that back.
     */
    if (end_is_open(peer) || (side == FROM && release_after_s(peer) > 0 && !end_is_absent(peer)))
        return runs;
    if (!end_is_card(own))
        return end_is_open(own) ? suspend_from(SUSPEND_UNUSED,
                                               fmax(peer->open_s, own->started_s) + GRACE_S, now_s)
                                : runs;
    /* A server that has yet to start may want this very card. */
    if (!end_is_card(peer)) {
        bool is_on_its_way = !peer->has_reported && peer->server_was_listening;
        return suspend_from(SUSPEND_AWAITS_SERVER,
                            is_on_its_way ? peer->created_s + FIRST_CONTACT_S : -INFINITY, now_s);
    }
    /* A card that is itself absent keeps trying, or two absent cards would wait for each other. */
    if (end_is_absent(peer) && !end_is_absent(own) && !b->config.end[side].always_dithers)
        return suspend_from(SUSPEND_AWAITS_CARD, peer->open_s + GRACE_S, now_s);
    return runs;
}

/* The end is suspended only if every member would have it so. */
static struct suspension own_suspension(const struct end *e, double now_s)
{
    struct suspension result = suspend_from(SUSPEND_RELEASED, release_at_s(e), now_s);
    if (result.reason)
        return result;
    bool is_used = false;
    for (size_t i = 0; i < e->member_count; i++) {
        struct suspension member = member_suspension(e->members[i], e->spec.side, now_s);
        is_used |= !member.reason;
        result.reason = member.reason > result.reason ? member.reason : result.reason;
        result.deadline_s = fmin(result.deadline_s, member.deadline_s);
    }
    if (is_used)
        result.reason = SUSPEND_NONE;
    return result;
}

int end_reserved_card(const struct end *e, double now_s)
{
    if (!e->has_reported || e->status.lookup.is_multi_client)
        return -1;
    /* If an end that has yielded withdrew its claim, it would open the card again at once. */
    bool has_use = e->suspend_reason == SUSPEND_YIELDED;
    for (size_t i = 0; i < e->member_count; i++) {
        const struct end *peer = e->members[i]->sides[other_side(e->spec.side)].end;
        has_use |= end_is_open(peer) || peer->card >= 0;
    }
    return end_is_open(e) || (has_use && !own_suspension(e, now_s).reason) ? e->card : -1;
}

struct suspension end_suspension(const struct end *e, uint64_t yielded_cards, double now_s)
{
    struct suspension result = own_suspension(e, now_s);
    int card = yielded_cards ? end_reserved_card(e, now_s) : -1;
    if (card >= 0 && yielded_cards >> card & 1)
        result.reason = SUSPEND_YIELDED;
    return result;
}

const char *suspend_reason_text(enum suspend_reason reason)
{
    static const char *const texts[] = {
        [SUSPEND_RELEASED] = "is released until there is sound",
        [SUSPEND_AWAITS_SERVER] = "is left free until the server runs",
        [SUSPEND_AWAITS_CARD] = "is left free until the other card is there",
        [SUSPEND_YIELDED] = "is given up to a program with a higher claim, until that is done",
    };
    return texts[reason];
}

bool end_should_retry(const struct end *e, bool cards_changed, bool stream_closed,
                      bool servers_changed)
{
    if (end_is_open(e))
        return false;
    if (end_is_card(e))
        return cards_changed || (stream_closed && e->status.open_error == OPEN_ERROR_BUSY);
    return servers_changed && e->status.open_error == OPEN_ERROR_ABSENT;
}
