#include "backend/pipewire/device.h"

#include <spa/param/props.h>
#include <spa/pod/builder.h>
#include <spa/pod/iter.h>

#include "backend/pipewire/timer.h"
#include "backend/volume_control.h"
#include "common/now.h"

/* A session manager restores a slider's position within this time of giving the
 * device its ports. */
#define RESTORING_S 0.15

/* Gives the channels their positions. ALSA has the rear pair before the centre, and PipeWire has
 * it after. */
static void name_ports(struct desktop_device *d, unsigned channels, bool as_alsa)
{
    static const char *const orders[2][8] = {{"FL", "FR", "FC", "LFE", "RL", "RR", "SL", "SR"},
                                             {"FL", "FR", "RL", "RR", "FC", "LFE", "SL", "SR"}};
    bool has_layout = channels % 2 == 0 && channels <= COUNT(orders[0]);
    d->count = min_size(channels, DEVICE_MAX_CHANNELS);
    for (unsigned c = 0; c < d->count; c++) {
        if (has_layout || channels == 1)
            snprintf(d->names[c], sizeof d->names[c], ":%s",
                     has_layout ? orders[as_alsa || channels == 4][c] : "MONO");
        else
            snprintf(d->names[c], sizeof d->names[c], ":AUX%u", c % DEVICE_MAX_CHANNELS);
    }
}

static void on_bound(void *context, uint32_t id)
{
    ((struct desktop_device *)context)->node = id;
}

/* The loudest channel gives the volume. The balance is not applied. */
static void on_param(void *context, int sequence, uint32_t id, uint32_t index, uint32_t next,
                     const struct spa_pod *param)
{
    struct desktop_device *d = context;
    (void)sequence, (void)index, (void)next;
    if (id != SPA_PARAM_Props || !param || !spa_pod_is_object(param))
        return;
    const struct spa_pod_prop *volumes = spa_pod_find_prop(param, NULL, SPA_PROP_channelVolumes);
    const struct spa_pod_prop *mute = spa_pod_find_prop(param, NULL, SPA_PROP_mute);
    float values[DEVICE_MAX_CHANNELS], loudest = 0;
    uint32_t count =
        volumes ? spa_pod_copy_array(&volumes->value, SPA_TYPE_Float, values, COUNT(values)) : 0;
    for (uint32_t c = 0; c < count; c++)
        loudest = fmaxf(loudest, values[c]);
    if (count)
        d->db = (float)clamp(20 * log10((double)loudest), MIN_VOLUME_DB, 0);
    if (mute)
        spa_pod_get_bool(&mute->value, &d->is_muted);
}

/* Moves the slider, with the same volume for every channel. */
static void write_volume(struct desktop_device *d, struct volume_control wanted)
{
    uint8_t bytes[2048];
    struct spa_pod_builder builder = {.data = bytes, .size = sizeof bytes};
    float shown[DEVICE_MAX_CHANNELS];
    for (size_t c = 0; c < d->count; c++)
        shown[c] = wanted.db > MIN_VOLUME_DB ? powf(10, wanted.db / 20) : 0;
    const struct spa_pod *props =
        spa_pod_builder_add_object(&builder, SPA_TYPE_OBJECT_Props, SPA_PARAM_Props, SPA_PROP_mute,
                                   SPA_POD_Bool(wanted.is_muted), SPA_PROP_channelVolumes,
                                   SPA_POD_Array(sizeof(float), SPA_TYPE_Float, d->count, shown));
    pw_node_set_param((struct pw_node *)d->proxy, SPA_PARAM_Props, 0, props);
}

/* The bridges stay silent until the session manager has had time to restore the slider. After a
 * write, the events are read until the server has answered, so that an older position is never
 * taken for a move. */
void desktop_device_update_volume(struct desktop_device *d, struct session *s)
{
    struct backend_host *host = s->host;
    struct end_status *status = &host->status->end;
    if (!d->proxy) {
        status->volume.moves = 0;
        status->awaits_volume = false;
        return;
    }
    if (!desktop_device_port(d, &s->registry, d->names[0], true))
        d->opened_s = now_s();
    status->awaits_volume = isnan(d->db) || now_s() < d->opened_s + RESTORING_S;
    if (status->awaits_volume) {
        status->volume.moves = 0;
        host->deadline_s = fmin(host->deadline_s, now_s() + RESTORING_S / 3);
        return;
    }
    volume_control_note(status, &d->written, d->db, d->is_muted);
    if (volume_control_is_stale(host, &d->written)) {
        d->written = host->command->volume;
        d->db = d->written.db;
        d->is_muted = d->written.is_muted;
        write_volume(d, d->written);
        session_sync(s);
    }
}

static void on_removed(void *context)
{
    ((struct desktop_device *)context)->is_gone = true;
}

/* Its priority is below every other device's, so it is the default only if the user chooses it,
 * or if there is no other. */
void desktop_device_open(struct desktop_device *d, struct session *s,
                         const struct desktop_spec *spec)
{
    static const struct pw_proxy_events events = {PW_VERSION_PROXY_EVENTS, .bound = on_bound,
                                                  .removed = on_removed};
    const struct backend_host *host = s->host;
    struct message positions = {""};
    char channels[8], group[TIMER_GROUP_BYTES];
    static const struct pw_node_events node_events = {PW_VERSION_NODE_EVENTS, .param = on_param};
    *d = (struct desktop_device){.spec = *spec, .db = NAN};
    if (!spec->channels)
        return;
    name_ports(d, spec->channels, spec->has_alsa_order && !spec->has_usb_order);
    for (size_t c = 0; c < d->count; c++)
        message_add(&positions, "%s%s", c ? "," : "", d->names[c] + 1);
    snprintf(channels, sizeof channels, "%u", (unsigned)d->count);
    timer_driver_group(s, group);
    struct spa_dict_item items[] = {
        {"factory.name", "support.null-audio-sink"},
        {PW_KEY_NODE_NAME, spec->name},
        {PW_KEY_NODE_DESCRIPTION, spec->name},
        {PW_KEY_MEDIA_CLASS, host->side == TO ? "Audio/Source/Virtual" : "Audio/Sink"},
        {PW_KEY_AUDIO_CHANNELS, channels},
        {"audio.position", positions.text},
        {PW_KEY_PRIORITY_SESSION, "-1"},
        {PW_KEY_NODE_GROUP, group},
        {PW_KEY_NODE_VIRTUAL, "true"},
        {"monitor.channel-volumes", "false"}, /* the bridge applies the slider */
        {"monitor.passthrough", "true"},      /* players are told the latency behind the monitor */
    };
    d->proxy = pw_core_create_object(s->core, "adapter", PW_TYPE_INTERFACE_Node, PW_VERSION_NODE,
                                     DICT_OF(items), 0);
    if (!d->proxy)
        return;
    pw.proxy_add_listener(d->proxy, &d->listener, &events, d);
    pw.proxy_add_object_listener(d->proxy, &d->node_listener, &node_events, d);
    pw_node_subscribe_params((struct pw_node *)d->proxy, (uint32_t[]){SPA_PARAM_Props}, 1);
}

void desktop_device_close(struct desktop_device *d)
{
    if (!d->proxy)
        return;
    spa_hook_remove(&d->listener);
    spa_hook_remove(&d->node_listener);
    pw.proxy_destroy(d->proxy);
    *d = (struct desktop_device){0};
}

const struct object *desktop_device_port(const struct desktop_device *d, const struct registry *m,
                                         const char *name, bool is_output)
{
    const struct object *port;
    EACH_OBJECT (port, m)
        if (port->kind == OBJECT_PORT && d->node && port->node == d->node &&
            port->is_output == is_output &&
            strcmp(object_text(port, PW_KEY_AUDIO_CHANNEL), name + 1) == 0)
            return port;
    return NULL;
}
