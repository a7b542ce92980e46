#include "backend/alsa/loopback.h"

#include <math.h>

#include "cards/streams.h"
#include "common/now.h"

/* The fractions repeat after at most 40 ticks, as at 11.025 kHz with 1000 ticks a second. */
#define MAX_START_WAIT_S 0.05
#define LOOKS_PER_TICK 8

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

bool loopback_player_is_planar(void)
{
    snd_ctl_elem_value_t *mode = NULL;
    if (!control || snd_ctl_elem_value_malloc(&mode))
        return false;
    snd_ctl_elem_value_set_interface(mode, SND_CTL_ELEM_IFACE_PCM);
    snd_ctl_elem_value_set_name(mode, "PCM Slave Access Mode");
    snd_ctl_elem_value_set_device(mode, snd_ctl_elem_value_get_device(active));
    snd_ctl_elem_value_set_subdevice(mode, snd_ctl_elem_value_get_subdevice(active));
    bool is_planar =
        snd_ctl_elem_read(control, mode) >= 0 && snd_ctl_elem_value_get_enumerated(mode, 0) == 1;
    snd_ctl_elem_value_free(mode);
    return is_planar;
}

/* Opens the status file of the stream on the cable's other side. Returns -1 if that fails. */
static int open_other_side(snd_pcm_t *handle)
{
    snd_pcm_info_t *info = NULL;
    char path[96] = "";
    if (snd_pcm_info_malloc(&info) == 0 && snd_pcm_info(handle, info) == 0)
        snprintf(path, sizeof path, "/proc/asound/card%d/pcm%u%c/sub%u/status",
                 snd_pcm_info_get_card(info), snd_pcm_info_get_device(info) ^ 1,
                 snd_pcm_stream(handle) == SND_PCM_STREAM_CAPTURE ? 'p' : 'c',
                 snd_pcm_info_get_subdevice(info));
    snd_pcm_info_free(info);
    return open(path, O_RDONLY | O_CLOEXEC);
}

/* The other side has no fraction left over when its position is a whole number of ticks. That must
 * have come about only just now, or the tick might end before the start. */
void loopback_await_start(snd_pcm_t *handle, unsigned rate_hz, double jiffy_s)
{
    int64_t ticks_hz = llround(1 / jiffy_s), last_ptr = -1;
    int fd = rate_hz % ticks_hz ? open_other_side(handle) : -1;
    struct stream_status other;
    for (double until_s = now_s() + MAX_START_WAIT_S;
         fd >= 0 && now_s() < until_s && stream_read_status(fd, &other) && other.running;
         sleep_s(jiffy_s / LOOKS_PER_TICK)) {
        if (last_ptr >= 0 && other.hw_ptr != last_ptr && other.hw_ptr * ticks_hz % rate_hz == 0)
            break;
        last_ptr = other.hw_ptr;
    }
    if (fd >= 0)
        close(fd);
}

int loopback_descriptor(void)
{
    struct pollfd descriptor = {.fd = -1};
    if (control)
        snd_ctl_poll_descriptors(control, &descriptor, 1);
    return descriptor.fd;
}
