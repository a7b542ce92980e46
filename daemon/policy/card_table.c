#include "policy/card_table.h"

#include <string.h>

#include "config/address.h"

/* Gives a new card its identity. Some makers give all their cards one serial number, so once two
 * cards have shown the same one, it is never trusted again. */
static void identify(struct present_card *p, const struct sound_card *all, size_t count,
                     struct state *state)
{
    card_identity(&p->card, true, p->identity);
    bool has_twin = state_get(state, TABLE_TWINS, p->identity);
    for (size_t i = 0; i < count && p->card.serial[0] && !has_twin; i++) {
        has_twin = strcmp(all[i].port, p->card.port) != 0 &&
                   strcmp(all[i].model, p->card.model) == 0 &&
                   strcmp(all[i].serial, p->card.serial) == 0;
        if (has_twin)
            state_put(state, TABLE_TWINS, p->identity, (union state_value){0});
    }
    if (has_twin)
        card_identity(&p->card, false, p->identity);
}

bool card_table_update(struct card_table *t, const struct sound_card *found, size_t count,
                       struct state *state, double now_s)
{
    bool is_known[MAX_CARDS] = {false}, has_changed = false;
    size_t kept = 0;
    for (size_t i = 0; i < t->count; i++) {
        size_t at = 0;
        while (at < count && !card_is_same(&found[at], &t->cards[i].card))
            at++;
        has_changed |= at == count || !card_equals(&found[at], &t->cards[i].card);
        if (at == count)
            continue;
        is_known[at] = true;
        t->cards[kept] = t->cards[i];
        t->cards[kept++].card = found[at];
    }
    for (size_t i = 0; i < count; i++) {
        if (is_known[i])
            continue;
        t->cards[kept] = (struct present_card){.card = found[i], .plugged_s = now_s};
        identify(&t->cards[kept++], found, count, state);
        has_changed = true;
    }
    t->count = kept;
    return has_changed;
}

/* Returns the index of the address's lookup, or SIZE_MAX. */
static size_t find_lookup(const struct card_table *t, const struct end_config *end, enum side side)
{
    char address[END_ADDRESS_BYTES];
    end_config_address(end, address);
    for (size_t i = 0; i < min_size(t->lookup_count, COUNT(t->lookups)); i++)
        if (t->lookups[i].side == side && strcmp(t->lookups[i].address, address) == 0)
            return i;
    return SIZE_MAX;
}

static struct lookup *find_or_add_lookup(struct card_table *t, const struct end_config *end,
                                         enum side side)
{
    size_t at = find_lookup(t, end, side);
    if (at == SIZE_MAX) {
        at = t->lookup_count++ % COUNT(t->lookups);
        t->lookups[at] = (struct lookup){.side = side};
        end_config_address(end, t->lookups[at].address);
    }
    return &t->lookups[at];
}

bool card_table_note_lookup(struct card_table *t, const struct end_config *end, enum side side,
                            const struct device_lookup *found)
{
    for (size_t i = 0; i < t->count && found->has_card; i++) {
        if (t->cards[i].card.number != found->card)
            continue;
        struct lookup *known = find_or_add_lookup(t, end, side);
        bool is_new = strcmp(known->identity, t->cards[i].identity) != 0 ||
                      known->device.device != found->device ||
                      known->device.subdevice != found->subdevice ||
                      known->device.is_direct != found->is_direct ||
                      known->device.is_multi_client != found->is_multi_client;
        text_copy(known->identity, sizeof known->identity, t->cards[i].identity);
        known->device = *found;
        return is_new;
    }
    return false;
}

bool card_table_note_exclusive(struct card_table *t, const struct end_config *end, enum side side)
{
    struct lookup *known = find_or_add_lookup(t, end, side);
    bool is_new = !known->is_exclusive;
    known->is_exclusive = true;
    return is_new;
}

/* An address that names a card is matched by its text, which is never out of date. But only a
 * lookup knows the device behind hdmi:, or the card behind a name from .asoundrc. */
struct card_device card_table_find(const struct card_table *t, const struct end_config *end,
                                   enum side side)
{
    struct card_device found = {.device = -1, .subdevice = -1};
    if (end->kind != END_ALSA)
        return found;
    size_t at = find_lookup(t, end, side);
    const struct lookup known = at == SIZE_MAX ? (struct lookup){0} : t->lookups[at];
    char id[2 * CARD_ID_BYTES];
    bool names_card =
        end->scheme == SCHEME_USB || address_card(end->address, id, sizeof id, &found.device);
    found.is_direct = address_is_direct(end);
    found.subdevice = found.is_direct ? address_subdevice(end) : -1;
    found.is_exclusive = known.is_exclusive;

    for (const struct present_card *p = t->cards; p < t->cards + t->count; p++) {
        bool was_looked_up = at != SIZE_MAX && strcmp(known.identity, p->identity) == 0;
        if (names_card ? !address_names_card(end, &p->card, &found.device) : !was_looked_up)
            continue;
        if (was_looked_up) {
            found.device = known.device.device;
            found.subdevice = known.device.subdevice;
            found.is_direct = known.device.is_direct;
        }
        if (found.device < 0)
            found.device = card_first_device(&p->card, side == FROM);
        bool has_many = found.device >= 0 && found.device < MAX_CARD_DEVICES &&
                        p->card.many_substreams[side == FROM] >> found.device & 1;
        bool takes_stream = was_looked_up ? !known.device.is_multi_client : found.is_direct;
        found.is_exclusive = takes_stream && (!has_many || found.subdevice >= 0);
        found.subdevice = has_many ? found.subdevice : 0;
        found.card = p;
        break;
    }
    return found;
}
