/* Lists the cards, and the devices that ALSA's config files define. Opens no stream. */
#include "alsa/device.h"

static bool has_stream(snd_ctl_t *ctl, snd_pcm_info_t *info, snd_pcm_stream_t stream)
{
    snd_pcm_info_set_stream(info, stream);
    return snd_ctl_pcm_info(ctl, info) == 0;
}

static void list_card(snd_ctl_t *ctl, device_taker *take, void *context)
{
    snd_ctl_card_info_t *card = NULL;
    snd_pcm_info_t *info = NULL;
    bool known = snd_ctl_card_info_malloc(&card) == 0 && snd_pcm_info_malloc(&info) == 0 &&
                 snd_ctl_card_info(ctl, card) == 0;
    for (int number = -1; known && snd_ctl_pcm_next_device(ctl, &number) == 0 && number >= 0;) {
        struct device device;
        snd_pcm_info_set_device(info, (unsigned)number);
        device.captures = has_stream(ctl, info, SND_PCM_STREAM_CAPTURE);
        device.plays = has_stream(ctl, info, SND_PCM_STREAM_PLAYBACK);
        snprintf(device.address, sizeof device.address, "alsa:hw:CARD=%s,DEV=%d",
                 snd_ctl_card_info_get_id(card), number);
        snprintf(device.description, sizeof device.description, "%s, %s",
                 snd_ctl_card_info_get_name(card), snd_pcm_info_get_name(info));
        take(context, &device);
    }
    snd_pcm_info_free(info);
    snd_ctl_card_info_free(card);
}

/* Stock definitions are aliases, templates that take arguments, and "null". */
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
