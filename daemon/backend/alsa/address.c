#include "backend/alsa/address.h"

#include <alsa/asoundlib.h>
#include <sys/stat.h>

#include "common/now.h"
#include "config/address.h"

#define REREAD_S 3
#define MAX_PLUGINS 16 /* in one chain */

/* Makes alsa-lib read its config again. By itself it reads the files once, with the definitions
 * such as front: of the cards that are there by then. Reading takes a millisecond, so it is not
 * done at every retry. */
static void refresh_definitions(void)
{
    static struct timespec changed;
    static double read_s;
    struct stat st = {0};
    stat("/dev/snd", &st);
    if (memcmp(&st.st_mtim, &changed, sizeof changed) != 0 || now_s() - read_s > REREAD_S) {
        changed = st.st_mtim;
        read_s = now_s();
        snd_config_update_free_global();
    }
    snd_config_update();
}

/* Turns a usb: address into the name of that card's first device in this direction. */
static bool find_on_usb(struct pcm_address *address, const struct end_config *end, bool captures,
                        struct message *why)
{
    struct sound_card cards[MAX_CARDS];
    const struct sound_card *found = NULL;
    for (size_t i = cards_list(cards); i-- > 0;) {
        if (!address_names_card(end, &cards[i], NULL))
            continue;
        if (found)
            return message_set_end(
                why, end, "is not one card but several; name its port, as in usb:%s or usb:%s",
                cards[i].port, found->port);
        found = &cards[i];
    }
    if (!found)
        return message_set_end(why, end, "is not there; `vernierctl devices` lists those that are");
    int device = card_first_device(found, captures);
    if (device < 0)
        return message_set_end(why, end, "has no %s", captures ? "capture" : "playback");
    snprintf(address->name, sizeof address->name, "hw:%d,%d", found->number, device);
    return true;
}

/* Reads a key that holds a number or a card's name. Returns -1 for an unknown name. */
static int index_in(snd_config_t *definition, const char *key, int otherwise)
{
    snd_config_t *node;
    char *text;
    if (snd_config_search(definition, key, &node) < 0 || snd_config_get_ascii(node, &text) < 0)
        return otherwise;
    char *end;
    long number = strtol(text, &end, 10);
    int index = *end ? snd_card_get_index(text) : (int)number;
    free(text);
    return index < 0 ? -1 : index;
}

static bool is_one_of(const char *type, const char *const *types)
{
    while (*types && strcmp(type, *types) != 0)
        types++;
    return *types;
}

/* Notes what one plugin of the chain is, and returns a copy of the definition behind it. Returns
 * NULL at the card, and at a plugin that has nothing behind it. */
static snd_config_t *slave_of(snd_config_t *definition, bool captures, struct pcm_address *address)
{
    static const char *const transparent[] = {"hw", "plug", "asym", "empty", NULL};
    static const char *const multi_client[] = {"dmix", "dsnoop", "dshare", NULL};
    struct device_lookup *lookup = &address->lookup;
    snd_config_t *node, *slave = NULL;
    const char *name, *type = "";
    if (snd_config_get_string(definition, &name) == 0)
        return snd_config_search_definition(snd_config, "pcm", name, &slave) < 0 ? NULL : slave;
    if (snd_config_search(definition, "type", &node) == 0)
        snd_config_get_string(node, &type);
    if (strcmp(type, "hw") == 0) {
        address->is_card = true;
        lookup->card = index_in(definition, "card", -1);
        lookup->device = index_in(definition, "device", 0);
        lookup->subdevice = index_in(definition, "subdevice", -1);
    }
    address->has_plug |= strcmp(type, "plug") == 0;
    address->is_desktop |= strcmp(type, "pulse") == 0 || strcmp(type, "pipewire") == 0;
    address->lacks_clock |= strcmp(type, "null") == 0;
    lookup->is_direct &=
        is_one_of(type, transparent) && snd_config_search(definition, "ttable", &node) < 0;
    lookup->is_multi_client |= is_one_of(type, multi_client);
    if (snd_config_search(definition, "slave.pcm", &node) == 0 ||
        snd_config_search(definition, captures ? "capture.pcm" : "playback.pcm", &node) == 0)
        snd_config_copy(&slave, node);
    return slave;
}

bool pcm_address_find(struct pcm_address *address, const struct end_config *end, bool captures,
                      struct message *why)
{
    snd_config_t *definition = NULL;
    *address = (struct pcm_address){.lookup = {.card = -1, .is_direct = true}};
    text_copy(address->name, sizeof address->name, end->address);
    if (end->scheme == SCHEME_USB && !find_on_usb(address, end, captures, why))
        return false;
    refresh_definitions();
    if (snd_config)
        snd_config_imake_string(&definition, "pcm", address->name);
    for (unsigned depth = 0; definition; depth++) {
        snd_config_t *slave = depth < MAX_PLUGINS ? slave_of(definition, captures, address) : NULL;
        snd_config_delete(definition);
        definition = slave;
    }
    address->lookup.has_card =
        address->lookup.card >= 0 && card_read(address->lookup.card, &(struct sound_card){0});
    return true;
}
