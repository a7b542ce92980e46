#include "backend/alsa/loopback.h"

static snd_ctl_t *control;
static snd_ctl_elem_value_t *active;
static snd_ctl_event_t *event;

static void end_watch(void)
{
    if (control)
        snd_ctl_close(control);
    control = NULL;
}

void loopback_watch(snd_pcm_t *handle)
{
    snd_pcm_info_t *info = NULL;
    char name[16];
    end_watch();
    if ((active || snd_ctl_elem_value_malloc(&active) == 0) &&
        (event || snd_ctl_event_malloc(&event) == 0) && snd_pcm_info_malloc(&info) == 0 &&
        snd_pcm_info(handle, info) == 0) {
        snd_ctl_elem_value_clear(active);
        snd_ctl_elem_value_set_interface(active, SND_CTL_ELEM_IFACE_PCM);
        snd_ctl_elem_value_set_name(active, "PCM Slave Active");
        snd_ctl_elem_value_set_device(active, snd_pcm_info_get_device(info));
        snd_ctl_elem_value_set_subdevice(active, snd_pcm_info_get_subdevice(info));
        snprintf(name, sizeof name, "hw:%d", snd_pcm_info_get_card(info));
        if (snd_ctl_open(&control, name, SND_CTL_NONBLOCK) < 0)
            control = NULL;
        else if (snd_ctl_subscribe_events(control, 1) < 0)
            end_watch();
    }
    snd_pcm_info_free(info);
}

enum player loopback_player(void)
{
    while (control && snd_ctl_read(control, event) > 0)
        ;
    if (control && snd_ctl_elem_read(control, active) < 0)
        end_watch();
    if (!control)
        return PLAYER_UNKNOWN;
    return snd_ctl_elem_value_get_boolean(active, 0) ? PLAYER_RUNS : PLAYER_ABSENT;
}

int loopback_descriptor(void)
{
    struct pollfd descriptor = {.fd = -1};
    if (control)
        snd_ctl_poll_descriptors(control, &descriptor, 1);
    return descriptor.fd;
}
