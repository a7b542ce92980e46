/* Not an end of a bridge, though it is run as one: it finds out for [cards] which cards PipeWire
 * manages. */
#include "backend/pipewire/session.h"

#include "cards/cards.h"

static void *open_scout(struct endpoint_host *host, struct message *why, double *retry_s)
{
    static struct session session;
    session = (struct session){0};
    return session_open(&session, host, why, retry_s) ? &session : NULL;
}

static enum endpoint_health tend_scout(void *endpoint, struct message *why)
{
    struct session *s = endpoint;
    const struct object *object;
    uint64_t cards = 0;
    if (!session_turn(s, why))
        return ENDPOINT_LOST;
    EACH_OBJECT (object, &s->registry)
        cards |= object->card >= 0 && object->card < MAX_CARDS ? UINT64_C(1) << object->card : 0;
    s->host->report->managed_cards = cards;
    return s->registry.has_manager ? ENDPOINT_RUNNING : ENDPOINT_IDLE;
}

static void close_scout(void *endpoint)
{
    session_close(endpoint);
}

const struct endpoint_ops pipewire_scout = {open_scout, tend_scout, close_scout, NULL};
