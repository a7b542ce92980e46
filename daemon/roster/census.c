#include "roster/census.h"

#include <string.h>

#include "config/address.h"

static size_t lookup_of(const struct census *c, const char *address, enum side side)
{
    for (size_t i = 0; i < min_size(c->lookup_count, COUNT(c->lookups)); i++)
        if (c->lookups[i].side == side && strcmp(c->lookups[i].address, address) == 0)
            return i;
    return SIZE_MAX;
}

bool census_note_lookup(struct census *c, const struct end_config *end, enum side side, int card,
                        int device)
{
    struct lookup found = {.side = side, .device = device};
    for (size_t i = 0; i < c->count; i++)
        if (c->cards[i].card.number == card)
            text_copy(found.identity, sizeof found.identity, c->cards[i].identity);
    end_config_address(end, found.address);
    size_t at = lookup_of(c, found.address, side);
    if (!found.identity[0] || (at != SIZE_MAX && c->lookups[at].device == device &&
                               strcmp(c->lookups[at].identity, found.identity) == 0))
        return false;
    c->lookups[at != SIZE_MAX ? at : c->lookup_count++ % COUNT(c->lookups)] = found;
    return true;
}

/* The address's own words are the fresher, but only a lookup knows the device behind hdmi:, or the
 * card behind a name from .asoundrc. */
struct card_device census_find(const struct census *c, const struct end_config *end, enum side side)
{
    char address[END_ADDRESS_BYTES], named[2 * CARD_ID_BYTES];
    int device;
    end_config_address(end, address);
    size_t at = end->kind == END_ALSA ? lookup_of(c, address, side) : SIZE_MAX;
    bool names_one =
        end->scheme == SCHEME_USB || address_card(end->address, named, sizeof named, &device);
    for (const struct present_card *p = c->cards; p < c->cards + c->count; p++) {
        bool was_found = at != SIZE_MAX && strcmp(c->lookups[at].identity, p->identity) == 0;
        if (names_one ? !address_names_card(end, &p->card, &device) : !was_found)
            continue;
        device = was_found ? c->lookups[at].device : device;
        return (struct card_device){p, device < 0 ? card_first_device(&p->card, side == FROM)
                                                  : device};
    }
    return (struct card_device){NULL, -1};
}
