#include "backend/alsa/gadget.h"

#include <alsa/asoundlib.h>

#include "backend/volume_control.h"

enum element { RATE, VOLUME, SWITCH, ELEMENTS };

static struct {
    snd_ctl_t *control; /* NULL if no gadget is watched */
    int card;
    snd_ctl_elem_value_t *values[ELEMENTS];
    snd_ctl_elem_id_t *volume_id;
    snd_ctl_event_t *event;
    struct volume_control written;
    struct volume_control
        asked; /* for the last write, which the control's steps may have rounded */
} gadget;

static bool allocate_once(void)
{
    static const char *const names[] = {"Capture Rate", "PCM Capture Volume", "PCM Capture Switch"};
    for (enum element e = RATE; e < ELEMENTS; e++) {
        if (!gadget.values[e] && snd_ctl_elem_value_malloc(&gadget.values[e]))
            return false;
        snd_ctl_elem_value_clear(gadget.values[e]);
        snd_ctl_elem_value_set_interface(gadget.values[e], e == RATE ? SND_CTL_ELEM_IFACE_PCM
                                                                     : SND_CTL_ELEM_IFACE_MIXER);
        snd_ctl_elem_value_set_name(gadget.values[e], names[e]);
    }
    if ((!gadget.event && snd_ctl_event_malloc(&gadget.event)) ||
        (!gadget.volume_id && snd_ctl_elem_id_malloc(&gadget.volume_id)))
        return false;
    snd_ctl_elem_value_get_id(gadget.values[VOLUME], gadget.volume_id);
    return true;
}

static bool is_gadget(snd_ctl_t *control)
{
    snd_ctl_card_info_t *info = NULL;
    bool is = snd_ctl_card_info_malloc(&info) == 0 && snd_ctl_card_info(control, info) == 0 &&
              strncmp(snd_ctl_card_info_get_driver(info), "UAC", 3) == 0 &&
              strstr(snd_ctl_card_info_get_driver(info), "Gadget");
    snd_ctl_card_info_free(info);
    return is;
}

void gadget_watch(struct backend_host *host, int card)
{
    char name[16];
    struct pollfd descriptor = {.fd = -1};
    if (gadget.control && card != gadget.card) {
        snd_ctl_close(gadget.control);
        gadget.control = NULL;
        host->status->end.volume.moves = 0;
    }
    snprintf(name, sizeof name, "hw:%d", card);
    if (!gadget.control && card >= 0 && allocate_once() &&
        snd_ctl_open(&gadget.control, name, SND_CTL_NONBLOCK) == 0 &&
        (!is_gadget(gadget.control) || snd_ctl_subscribe_events(gadget.control, 1) < 0)) {
        snd_ctl_close(gadget.control);
        gadget.control = NULL;
    }
    gadget.card = card;
    if (gadget.control && snd_ctl_poll_descriptors(gadget.control, &descriptor, 1) == 1)
        host->descriptor = descriptor.fd;
    gadget_update(host);
}

/* A gadget may have been set up without a volume, or without a mute. */
static bool read_volume(float *db, bool *is_muted)
{
    long centibels = 0;
    bool has_volume =
        snd_ctl_elem_read(gadget.control, gadget.values[VOLUME]) >= 0 &&
        snd_ctl_convert_to_dB(gadget.control, gadget.volume_id,
                              snd_ctl_elem_value_get_integer(gadget.values[VOLUME], 0),
                              &centibels) >= 0;
    bool has_switch = snd_ctl_elem_read(gadget.control, gadget.values[SWITCH]) >= 0;
    *db = has_volume ? (float)clamp(0.01 * (double)centibels, MIN_VOLUME_DB, 0) : gadget.asked.db;
    *is_muted = has_switch ? !snd_ctl_elem_value_get_boolean(gadget.values[SWITCH], 0)
                           : gadget.asked.is_muted;
    return has_volume || has_switch;
}

static void write_volume(struct volume_control wanted)
{
    long step;
    if (snd_ctl_convert_from_dB(gadget.control, gadget.volume_id, lroundf(100 * wanted.db), &step,
                                0) >= 0) {
        snd_ctl_elem_value_set_integer(gadget.values[VOLUME], 0, step);
        snd_ctl_elem_write(gadget.control, gadget.values[VOLUME]);
    }
    snd_ctl_elem_value_set_boolean(gadget.values[SWITCH], 0, !wanted.is_muted);
    snd_ctl_elem_write(gadget.control, gadget.values[SWITCH]);
    gadget.asked = wanted;
    read_volume(&gadget.written.db, &gadget.written.is_muted);
}

unsigned gadget_update(struct backend_host *host)
{
    float db;
    bool is_muted;
    if (!gadget.control)
        return 0;
    while (snd_ctl_read(gadget.control, gadget.event) > 0)
        ;
    if (!host->config->ignores_volume && read_volume(&db, &is_muted)) {
        uint32_t moves = host->status->end.volume.moves;
        volume_control_note(&host->status->end, &gadget.written, db, is_muted);
        if (moves != host->status->end.volume.moves)
            gadget.asked = gadget.written;
        if (volume_control_is_stale(host, &gadget.asked))
            write_volume(host->command->volume);
    }
    if (snd_ctl_elem_read(gadget.control, gadget.values[RATE]) < 0)
        return 0;
    return (unsigned)snd_ctl_elem_value_get_integer(gadget.values[RATE], 0);
}
