#include "policy/sharing.h"

#include <string.h>

enum sharing {
    SHARE_NEVER,
    SHARE_IF_AGREED, /* the card is away, so it is not known whether it can be opened twice */
    SHARE_ALWAYS,
};

/* Two different chains of plugins in front of one card are never merged, since one bridge would
 * then lose its equalizer or its volume control. */
static enum sharing sharing_of(const struct card_table *cards, const struct end_config *a,
                               const struct end_config *b, enum side side)
{
    if (a->kind != END_ALSA || b->kind != END_ALSA)
        return end_configs_share_server(a, b) && strcmp(a->client_name, b->client_name) == 0
                   ? SHARE_ALWAYS
                   : SHARE_NEVER;
    struct card_device first = card_table_find(cards, a, side);
    if (end_configs_share_address(a, b))
        return first.is_exclusive               ? SHARE_ALWAYS
               : first.is_direct && !first.card ? SHARE_IF_AGREED
                                                : SHARE_NEVER;
    struct card_device second = card_table_find(cards, b, side);
    bool is_one_stream = first.card && first.card == second.card && first.device == second.device &&
                         first.subdevice == second.subdevice;
    return is_one_stream && first.is_exclusive && first.is_direct && second.is_direct ? SHARE_ALWAYS
                                                                                      : SHARE_NEVER;
}

static bool values_disagree(unsigned a, unsigned b)
{
    return a && b && a != b; /* 0 is auto, which suits any value */
}

const char *sharing_disputed_key(const struct end_config *a, const struct end_config *b)
{
    if (values_disagree(a->rate_hz, b->rate_hz))
        return "rate";
    if (values_disagree(a->period_frames, b->period_frames))
        return "period";
    if (values_disagree(a->periods, b->periods))
        return "periods";
    return values_disagree(a->format, b->format) ? "format" : NULL;
}

/* Tells whether two bridges' ends at this side are one end. If they are, but their keys disagree on
 * how to open it, `conflict` is set to say so; otherwise it is emptied. */
static bool sharing_applies(const struct card_table *cards, const struct bridge_config *bridge,
                            const struct bridge_config *other, enum side side,
                            struct message *conflict)
{
    enum sharing sharing = sharing_of(cards, &bridge->end[side], &other->end[side], side);
    const char *key = sharing_disputed_key(&bridge->end[side], &other->end[side]);
    conflict->text[0] = '\0';
    if (key && sharing == SHARE_ALWAYS)
        message_set_end(conflict, &bridge->end[side],
                        "is shared by the bridges \"%s\" and \"%s\", which disagree on %s_%s; give "
                        "both the same, or leave it out of one",
                        other->name, bridge->name, side_name(side), key);
    return sharing == SHARE_ALWAYS || (sharing == SHARE_IF_AGREED && !key);
}

bool sharing_check(const struct card_table *cards, const struct bridge_config *bridge,
                   const struct bridge_config *others, size_t count, struct message *conflict)
{
    for (size_t i = 0; i < count; i++)
        for (enum side side = FROM; side < SIDES; side++)
            if (sharing_applies(cards, bridge, &others[i], side, conflict) && conflict->text[0])
                return false;
    return true;
}

/* Finds the earlier bridges that bridge `index` shares its end with. A bridge that is itself in
 * conflict has no say in how the end is opened, so nobody can conflict with it. */
static void join_earlier(const struct model *m, enum side side, size_t index,
                         struct assignment *out)
{
    struct assignment *own = &out[index];
    own->first = index;
    own->end = NULL;
    own->conflict.text[0] = '\0';
    for (size_t i = 0; i < index && !own->conflict.text[0]; i++) {
        if (!out[i].conflict.text[0] &&
            sharing_applies(&m->cards, &m->bridges[index]->config, &m->bridges[i]->config, side,
                            &own->conflict) &&
            own->first == index)
            own->first = out[i].first;
    }
}

/* Tells whether an existing end, which no other assignment has taken, can serve this config. */
static bool can_carry_on(const struct model *m, const struct end *e,
                         const struct end_config *config, const struct assignment *out)
{
    for (size_t i = 0; i < m->bridge_count; i++)
        if (out[i].end == e)
            return false;
    return (end_is_card(e) && end_configs_share_address(&e->spec.config, config)) ||
           sharing_of(&m->cards, &e->spec.config, config, e->spec.side) == SHARE_ALWAYS;
}

/* An end stays with its members if it can. Only then may it go to other bridges that name the same
 * device or client, such as one that was renamed. */
void sharing_assign(const struct model *m, enum side side, struct assignment *out)
{
    for (size_t i = 0; i < m->bridge_count; i++)
        join_earlier(m, side, i, out);
    for (size_t i = 0; i < m->bridge_count; i++) {
        struct end *had = m->bridges[i]->sides[side].end;
        struct assignment *first = &out[out[i].first];
        if (had && !first->end && can_carry_on(m, had, &m->bridges[i]->config.end[side], out))
            first->end = had;
    }
    for (size_t i = 0; i < m->bridge_count; i++) {
        for (size_t k = 0; k < m->end_count && out[i].first == i && !out[i].end; k++) {
            struct end *e = m->ends[k];
            if (e->member_count && e->spec.side == side &&
                can_carry_on(m, e, &m->bridges[i]->config.end[side], out))
                out[i].end = e;
        }
    }
}
