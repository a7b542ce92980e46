#include "policy/feedback.h"

/* Tells whether sound may pass from one bridge's sink to another's source. On one server anybody
 * may connect them at any moment, and snd-aloop joins its two sides. */
static bool may_feed(const struct bridge *upstream, const struct bridge *downstream)
{
    const struct bridge_side *sink = &upstream->sides[TO], *source = &downstream->sides[FROM];
    if (end_is_card(sink->end) || end_is_card(source->end))
        return sink->card >= 0 && sink->card == source->card &&
               (sink->caps.is_loopback || source->caps.is_loopback);
    return end_configs_share_server(&upstream->config.end[TO], &downstream->config.end[FROM]) ||
           (sink->end->status.is_pipewire && source->end->status.is_pipewire);
}

/* This is a breadth-first search from the end's members, against the flow for a sink and with it
 * for a source. */
void feedback_devices(const struct model *m, const struct end *e, uint32_t *hashes)
{
    const struct bridge *found[MAX_BRIDGES];
    size_t count = 0;
    for (; count < e->member_count; count++)
        found[count] = e->members[count];
    for (size_t next = 0; next < count; next++) {
        for (size_t i = 0; i < m->bridge_count; i++) {
            const struct bridge *b = m->bridges[i];
            bool is_new = e->spec.side == TO ? may_feed(b, found[next]) : may_feed(found[next], b);
            for (size_t k = 0; k < count; k++)
                is_new &= found[k] != b;
            if (is_new)
                found[count++] = b;
        }
        for (enum side side = FROM; side < SIDES; side++)
            if (!end_is_card(found[next]->sides[side].end))
                *hashes++ = text_hash(found[next]->sides[side].end->desktop.name);
    }
}
