#include "backend/pipewire/device.h"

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
    char channels[8];
    *d = (struct desktop_device){.spec = *spec};
    if (!spec->channels)
        return;
    name_ports(d, spec->channels, spec->has_alsa_order);
    for (size_t c = 0; c < d->count; c++)
        message_add(&positions, "%s%s", c ? "," : "", d->names[c] + 1);
    snprintf(channels, sizeof channels, "%u", (unsigned)d->count);
    struct spa_dict_item items[] = {
        {"factory.name", "support.null-audio-sink"},
        {PW_KEY_NODE_NAME, spec->name},
        {PW_KEY_NODE_DESCRIPTION, spec->name},
        {PW_KEY_MEDIA_CLASS, host->side == TO ? "Audio/Source/Virtual" : "Audio/Sink"},
        {PW_KEY_AUDIO_CHANNELS, channels},
        {"audio.position", positions.text},
        {PW_KEY_PRIORITY_SESSION, "-1"},
        {PW_KEY_NODE_VIRTUAL, "true"},
        {"monitor.channel-volumes", "true"},
    };
    d->proxy = pw_core_create_object(s->core, "adapter", PW_TYPE_INTERFACE_Node, PW_VERSION_NODE,
                                     DICT_OF(items), 0);
    if (d->proxy)
        pw.proxy_add_listener(d->proxy, &d->listener, &events, d);
}

void desktop_device_close(struct desktop_device *d)
{
    if (!d->proxy)
        return;
    spa_hook_remove(&d->listener);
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
