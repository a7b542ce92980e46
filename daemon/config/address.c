#include "config/address.h"

#include <stdlib.h>
#include <string.h>

#define QUOTES "'\""

bool address_card(const char *name, char *card, size_t size, int *device)
{
    while (strncmp(name, "plug:", 5) == 0)
        name += 5 + strspn(name + 5, QUOTES);
    const char *first = strchr(name, ':');
    if (!first)
        return false;
    const char *id = strstr(first, "CARD="), *number = strstr(first, "DEV=");
    const char *comma = strchr(first, ',');
    number = number ? number + 4 : comma && !strchr(comma, '=') ? comma + 1 : "0";
    id = id ? id + 5 : first + 1;
    id += strspn(id, QUOTES);
    snprintf(card, size, "%.*s", (int)strcspn(id, "," QUOTES), id);
    *device = (int)strtol(number, NULL, 10);
    return *card;
}

bool address_names_card(const struct end_config *end, const struct sound_card *card, int *device)
{
    char named[2 * CARD_ID_BYTES], number[16];
    int ignored;
    device = device ? device : &ignored;
    *device = -1;
    if (end->scheme == SCHEME_USB)
        return card->is_usb &&
               (strcmp(card->serial, end->address) == 0 || strcmp(card->port, end->address) == 0);
    snprintf(number, sizeof number, "%d", card->number);
    return end->scheme == SCHEME_ALSA && address_card(end->address, named, sizeof named, device) &&
           (strcmp(named, card->id) == 0 || strcmp(named, number) == 0);
}
