#include "supervisor/restraint.h"

#include "backend/sockets.h"

/* Through which an end runs on, and keeps its lock, for the other to come back. */
#define GRACE_S 5
#define REACHING_S 1

bool restraint_releases(const struct bridge *b)
{
    double after_s = b->current.end[TO].release_after_s;
    return after_s > 0 && b->ring && alarm_is_due(b->sound_s + after_s);
}

static bool is_absent(const struct bridge *b, enum side side)
{
    return !b->child[side].news.is_open &&
           b->child[side].report->endpoint.obstacle == OBSTACLE_ABSENT;
}

/* Its worker is at its first try, and so the card need not wait for that. */
static bool is_being_reached(const struct bridge *b, enum side side)
{
    const struct end_config *end = &b->current.end[side];
    return !b->child[side].news.digest && end->scheme == SCHEME_JACK &&
           !alarm_is_due(b->condition.waiting_since_s + REACHING_S) && jackd_runs(end);
}

/* A card that is itself absent keeps trying, or two such would wait for each other. A server that
 * has yet to start may want this very card. */
const char *restraint_of(const struct bridge *b, enum side side)
{
    enum side other = other_side(side);
    double missed_s = b->end[other].open_s;
    if (side == TO && restraint_releases(b))
        return "is released until there is sound";
    if (b->child[other].news.is_open ||
        (side == FROM && b->current.end[TO].release_after_s > 0 && !is_absent(b, TO)))
        return NULL;
    if (b->current.end[side].kind == END_SERVER)
        return alarm_is_due(fmax(missed_s, b->child[side].started_s) + GRACE_S) &&
                       b->child[side].news.is_open
                   ? ""
                   : NULL;
    if (b->current.end[other].kind == END_SERVER)
        return is_being_reached(b, other) ? NULL : "is left free until the server runs";
    if (is_absent(b, other) && !is_absent(b, side) && !b->current.end[side].always_dithers &&
        alarm_is_due(missed_s + GRACE_S))
        return "is left free until the other card is there";
    return NULL;
}

int restraint_claimed_card(const struct bridge *b, enum side side)
{
    const struct child *own = &b->child[side], *other = &b->child[other_side(side)];
    bool has_use = other->news.is_open || b->end[other_side(side)].card >= 0;
    if (own->report->endpoint.shares_card || !own->news.digest ||
        !(own->news.is_open || (has_use && !restraint_of(b, side))))
        return -1;
    return b->end[side].card;
}
