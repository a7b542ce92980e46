#include "config/address.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#define QUOTES "'\""

static const char *skip_plugs(const char *name)
{
    while (strncmp(name, "plug:", 5) == 0)
        name += 5 + strspn(name + 5, QUOTES);
    return name;
}

/* Returns the text of an argument, which is given either as KEY=VALUE or by its position from 0.
 * `arguments` is what follows the colon. Returns NULL if the argument is left out. */
static const char *find_argument(const char *arguments, const char *key, unsigned position)
{
    const char *at = strstr(arguments, key);
    while (at && at > arguments && isalpha((unsigned char)at[-1])) /* SUBDEV= is not DEV= */
        at = strstr(at + 1, key);
    if (at)
        return at + strlen(key);
    for (at = arguments; at && position; position--)
        at = strchr(at, ',') ? strchr(at, ',') + 1 : NULL;
    return at && at[strcspn(at, ",=")] != '=' ? at : NULL;
}

bool address_card(const char *name, char *card, size_t size, int *device)
{
    const char *colon = strchr(skip_plugs(name), ':');
    const char *id = colon ? find_argument(colon + 1, "CARD=", 0) : NULL;
    if (!id)
        return false;
    const char *number = find_argument(colon + 1, "DEV=", 1);
    id += strspn(id, QUOTES);
    snprintf(card, size, "%.*s", (int)strcspn(id, "," QUOTES), id);
    *device = number ? (int)strtol(number, NULL, 10) : 0;
    return *card;
}

bool address_is_direct(const struct end_config *end)
{
    const char *name = skip_plugs(end->address);
    return end->scheme == SCHEME_USB || strncmp(name, "hw:", 3) == 0 ||
           strncmp(name, "plughw:", 7) == 0;
}

bool address_is_list(const struct end_config *end, struct message *warning)
{
    static const char *const starts[] = {"alsa:", "usb:", "hw:", "plughw:", "jack:", "pipewire"};
    for (const char *at = end->address; (at = strpbrk(at, ",; +"));) {
        at += strspn(at, ",; +");
        for (size_t i = 0; i < COUNT(starts); i++) {
            if (strncasecmp(at, starts[i], strlen(starts[i])) == 0) {
                message_set(warning,
                            "\"%.128s\" is taken as one name; to use several devices at once, give "
                            "each a bridge of its own, as in the recipes in groups.md",
                            end->address);
                return true;
            }
        }
    }
    return false;
}

int address_subdevice(const struct end_config *end)
{
    const char *colon = end->scheme == SCHEME_ALSA ? strchr(skip_plugs(end->address), ':') : NULL;
    const char *number = colon ? find_argument(colon + 1, "SUBDEV=", 2) : NULL;
    return number ? (int)strtol(number, NULL, 10) : -1;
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
