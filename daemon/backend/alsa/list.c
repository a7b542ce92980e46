/* To learn what a card can do, each of its free streams is opened for a moment. Plugins are
 * never opened, since they can hang. */
#include "backend/alsa/list.h"

#include "backend/alsa/caps.h"
#include "backend/alsa/device.h"
#include "cards/cards.h"

/* Appends what one direction of a device can do, or who has it open. Returns false if the device
 * lacks that direction. */
static bool describe_stream(struct message *m, snd_ctl_t *ctl, snd_pcm_info_t *info,
                            struct stream_id id, bool *needs_hdmi)
{
    snd_pcm_stream_t stream = id.captures ? SND_PCM_STREAM_CAPTURE : SND_PCM_STREAM_PLAYBACK;
    snd_pcm_hw_params_t *params = NULL;
    snd_pcm_t *handle;
    char name[32];
    snd_pcm_info_set_stream(info, stream);
    if (snd_ctl_pcm_info(ctl, info) < 0)
        return false;
    message_add(m, "; %s: ", id.captures ? "from" : "to");
    snprintf(name, sizeof name, "hw:%d,%d", id.card, id.device);
    int error = snd_pcm_open(&handle, name, stream, SND_PCM_NONBLOCK);
    if (error == -EBUSY) {
        program_name(stream_owner(id), name, sizeof name);
        message_add(m, "held by %s", *name ? name : "another user's program");
    } else if (error < 0) {
        message_add(m, "%s", snd_strerror(error));
    } else {
        if (snd_pcm_hw_params_malloc(&params) == 0 && snd_pcm_hw_params_any(handle, params) >= 0) {
            caps_add_channels(m, handle, params);
            *needs_hdmi |= caps_only_iec958(handle, params);
        }
        snd_pcm_hw_params_free(params);
        snd_pcm_close(handle);
    }
    return true;
}

/* Tells whether two cards are of one kind. ALSA names the second such card ID_1, and which one
 * that is depends on the order in which they were plugged in. */
static bool are_twins(const struct sound_card *a, const struct sound_card *b)
{
    size_t length = strcspn(a->id, "_");
    bool same_stem = length == strcspn(b->id, "_") && strncmp(a->id, b->id, length) == 0;
    return a != b && a->is_usb && b->is_usb && (same_stem || strcmp(a->name, b->name) == 0);
}

/* Writes the usb: address that tells a card from its twins. Returns false if it has no twin, or
 * if `device` is not one that such an address reaches. */
static bool usb_address(int number, int device, char *address, size_t size)
{
    struct sound_card cards[MAX_CARDS];
    size_t count = cards_list(cards), at = 0;
    while (at < count && cards[at].number != number)
        at++;
    if (at == count || (device != card_first_device(&cards[at], true) &&
                        device != card_first_device(&cards[at], false)))
        return false;
    bool has_twin = false, by_serial = cards[at].serial[0];
    for (size_t i = 0; i < count; i++) {
        has_twin |= are_twins(&cards[at], &cards[i]);
        by_serial &= i == at || strcmp(cards[i].serial, cards[at].serial) != 0;
    }
    snprintf(address, size, "usb:%s", by_serial ? cards[at].serial : cards[at].port);
    return has_twin;
}

static void list_device(snd_ctl_t *ctl, const snd_ctl_card_info_t *card, snd_pcm_info_t *info,
                        int number, device_taker *take, void *context)
{
    struct stream_id id = {snd_ctl_card_info_get_card(card), number, true};
    struct message caps = {""};
    struct device device;
    bool needs_hdmi = false;
    snd_pcm_info_set_device(info, (unsigned)number);
    device.captures = describe_stream(&caps, ctl, info, id, &needs_hdmi);
    id.captures = false;
    device.plays = describe_stream(&caps, ctl, info, id, &needs_hdmi);
    if (!device.captures && !device.plays)
        return;
    snprintf(device.description, sizeof device.description, "%.60s, %.60s%.270s",
             snd_ctl_card_info_get_name(card), snd_pcm_info_get_name(info), caps.text);
    snprintf(device.address, sizeof device.address, "alsa:%s:CARD=%s,DEV=%d",
             needs_hdmi ? "hdmi" : "hw", snd_ctl_card_info_get_id(card), number);
    take(context, &device);
    if (usb_address(id.card, number, device.address, sizeof device.address))
        take(context, &device);
}

static void list_card(snd_ctl_t *ctl, device_taker *take, void *context)
{
    snd_ctl_card_info_t *card = NULL;
    snd_pcm_info_t *info = NULL;
    bool known = snd_ctl_card_info_malloc(&card) == 0 && snd_pcm_info_malloc(&info) == 0 &&
                 snd_ctl_card_info(ctl, card) == 0;
    for (int number = -1; known && snd_ctl_pcm_next_device(ctl, &number) == 0 && number >= 0;)
        list_device(ctl, card, info, number, take, context);
    snd_pcm_info_free(info);
    snd_ctl_card_info_free(card);
}

/* Lists a device from ALSA's config files. It leaves out the stock ones, which are aliases,
 * templates with arguments, and "null". */
static void list_definition(snd_config_t *definition, device_taker *take, void *context)
{
    struct device device = {.captures = true, .plays = true};
    const char *name, *type, *description = NULL;
    snd_config_t *node;
    if (snd_config_get_id(definition, &name) < 0 ||
        snd_config_search(definition, "@args", &node) == 0 ||
        snd_config_search(definition, "type", &node) < 0 ||
        snd_config_get_string(node, &type) < 0 || strcmp(type, "null") == 0)
        return;
    if (snd_config_search(definition, "hint.description", &node) == 0)
        snd_config_get_string(node, &description);
    snprintf(device.address, sizeof device.address, "alsa:%s", name);
    snprintf(device.description, sizeof device.description, "%s%s",
             description ? "" : "ALSA plugin ", description ? description : type);
    take(context, &device);
}

void pcm_list(device_taker *take, void *context)
{
    pcm_silence_library();
    for (int card = -1; snd_card_next(&card) == 0 && card >= 0;) {
        char name[16];
        snd_ctl_t *ctl;
        snprintf(name, sizeof name, "hw:%d", card);
        if (snd_ctl_open(&ctl, name, SND_CTL_NONBLOCK) == 0) {
            list_card(ctl, take, context);
            snd_ctl_close(ctl);
        }
    }
    snd_config_t *all;
    if (snd_config_update() < 0 || snd_config_search(snd_config, "pcm", &all) < 0 ||
        snd_config_get_type(all) != SND_CONFIG_TYPE_COMPOUND)
        return;
    for (snd_config_iterator_t i = snd_config_iterator_first(all);
         i != snd_config_iterator_end(all); i = snd_config_iterator_next(i))
        list_definition(snd_config_iterator_entry(i), take, context);
}
