#include "cards/card.h"

#include <stdio.h>
#include <string.h>

int card_first_device(const struct sound_card *card, bool captures)
{
    return card->devices[captures] ? __builtin_ctz(card->devices[captures]) : -1;
}

bool card_is_same(const struct sound_card *a, const struct sound_card *b)
{
    return a->number == b->number && strcmp(a->model, b->model) == 0 &&
           strcmp(a->serial, b->serial) == 0 && strcmp(a->port, b->port) == 0;
}

bool card_equals(const struct sound_card *a, const struct sound_card *b)
{
    return strcmp(a->id, b->id) == 0 && strcmp(a->name, b->name) == 0 &&
           memcmp(a->devices, b->devices, sizeof a->devices) == 0 &&
           memcmp(a->many_substreams, b->many_substreams, sizeof a->many_substreams) == 0;
}

void card_identity(const struct sound_card *card, bool trusts_serial, char identity[IDENTITY_BYTES])
{
    bool by_serial = trusts_serial && card->serial[0];
    snprintf(identity, IDENTITY_BYTES, "%s %s %s", card->model, by_serial ? "number" : "at",
             by_serial ? card->serial : card->port);
}
