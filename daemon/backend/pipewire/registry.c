#include "backend/pipewire/registry.h"

#include <jansson.h>
#include <stdlib.h>

#include "cards/cards.h"
#include "config/address.h"

static const char *text_in(const struct spa_dict *dict, const char *key)
{
    const char *text = dict ? spa_dict_lookup(dict, key) : NULL;
    return text ? text : "";
}

static long number_in(const struct spa_dict *dict, const char *key, long otherwise)
{
    const char *text = text_in(dict, key);
    return *text ? strtol(text, NULL, 10) : otherwise;
}

const char *object_text(const struct object *object, const char *key)
{
    return text_in(object ? &object->properties->dict : NULL, key);
}

const struct object *registry_find(const struct registry *m, uint32_t id)
{
    const struct object *object;
    EACH_OBJECT (object, m)
        if (object->id == id)
            return object;
    return NULL;
}

static void tell(const struct registry *m, const struct object *object, bool came)
{
    if (m->on_change)
        m->on_change(m->context, object, came);
}

/* Finds the card from an ALSA name, which is all that a node that was made by hand gives. */
static void take_alsa_name(struct object *t, const char *name)
{
    static struct sound_card cards[MAX_CARDS];
    struct end_config end = {END_ALSA, SCHEME_ALSA, .address = ""};
    int device;
    text_copy(end.address, sizeof end.address, name);
    for (size_t i = cards_list(cards); i-- > 0;) {
        if (address_names_card(&end, &cards[i], &device)) {
            t->card = cards[i].number;
            t->device = device;
        }
    }
}

/* Reads what a node or a device is in ALSA. The registry's own listing leaves those properties
 * out. */
static void take_details(struct object *t, const struct spa_dict *dict)
{
    if (!dict || !dict->n_items)
        return;
    t->is_alsa = strncmp(text_in(dict, "factory.name"), "api.alsa.pcm.", 13) == 0;
    t->captures = strstr(text_in(dict, "factory.name"), "source");
    t->card = (int)number_in(dict, "api.alsa.card", number_in(dict, "api.alsa.pcm.card", -1));
    t->device = (int)number_in(dict, "alsa.device", 0);
    if (t->is_alsa && t->card < 0)
        take_alsa_name(t, text_in(dict, "api.alsa.path"));
    tell(t->registry, NULL, true);
}

static void on_node(void *context, const struct pw_node_info *info)
{
    take_details(context, info->change_mask & PW_NODE_CHANGE_MASK_PROPS ? info->props : NULL);
}

static void on_device(void *context, const struct pw_device_info *info)
{
    take_details(context, info->change_mask & PW_DEVICE_CHANGE_MASK_PROPS ? info->props : NULL);
}

/* Reads the name of a default device from its metadata, which is JSON such as {"name":
 * "speakers"}. */
static void take_default(char name[256], const char *value)
{
    json_t *choice = json_loads(value, 0, NULL);
    const char *text = json_string_value(json_object_get(choice, "name"));
    text_copy(name, 256, text ? text : "");
    json_decref(choice);
}

static int on_property(void *context, uint32_t subject, const char *key, const char *type,
                       const char *value)
{
    struct registry *m = ((struct object *)context)->registry;
    (void)type;
    if (subject != PW_ID_CORE || !key)
        return 0;
    value = value ? value : "";
    if (strcmp(key, "default.audio.sink") == 0)
        take_default(m->default_sink, value);
    else if (strcmp(key, "default.audio.source") == 0)
        take_default(m->default_source, value);
    else if (strcmp(key, "clock.rate") == 0)
        m->rate_hz = (unsigned)strtoul(value, NULL, 10);
    else if (strcmp(key, "clock.quantum") == 0)
        m->quantum_frames = (unsigned)strtoul(value, NULL, 10);
    else if (strcmp(key, "clock.force-quantum") == 0)
        m->forced_frames = (unsigned)strtoul(value, NULL, 10);
    tell(m, NULL, true);
    return 0;
}

static void listen_to(struct object *t, const char *type, uint32_t version, const void *events)
{
    t->proxy = pw_registry_bind(t->registry->proxy, t->id, type, version, 0);
    if (t->proxy)
        pw.proxy_add_object_listener(t->proxy, &t->listener, events, t);
}

/* Fills in a new object from its properties, and subscribes to the details of those that matter. */
static void describe(struct object *t, const char *type, const struct spa_dict *dict)
{
    static const struct pw_node_events node = {PW_VERSION_NODE_EVENTS, .info = on_node};
    static const struct pw_device_events device = {PW_VERSION_DEVICE_EVENTS, .info = on_device};
    static const struct pw_metadata_events metadata = {PW_VERSION_METADATA_EVENTS, on_property};
    const char *name = text_in(dict, PW_KEY_METADATA_NAME);
    t->node = (uint32_t)number_in(dict, PW_KEY_NODE_ID, 0);
    t->index = (uint32_t)number_in(dict, PW_KEY_PORT_ID, 0);
    t->is_output = strcmp(text_in(dict, PW_KEY_PORT_DIRECTION), "out") == 0;
    t->ports[0] = (uint32_t)number_in(dict, PW_KEY_LINK_INPUT_PORT, 0);
    t->ports[1] = (uint32_t)number_in(dict, PW_KEY_LINK_OUTPUT_PORT, 0);
    t->registry->has_manager |= strcmp(name, "default") == 0;
    if (t->kind == OBJECT_NODE && strncmp(text_in(dict, PW_KEY_MEDIA_CLASS), "Audio/", 6) == 0)
        listen_to(t, type, PW_VERSION_NODE, &node);
    else if (t->kind == OBJECT_DEVICE)
        listen_to(t, type, PW_VERSION_DEVICE, &device);
    else if (strcmp(name, "default") == 0 || strcmp(name, "settings") == 0)
        listen_to(t, type, PW_VERSION_METADATA, &metadata);
}

static const char *type_name(size_t kind)
{
    static const char *const types[] = {PW_TYPE_INTERFACE_Node, PW_TYPE_INTERFACE_Port,
                                        PW_TYPE_INTERFACE_Link, PW_TYPE_INTERFACE_Device,
                                        PW_TYPE_INTERFACE_Metadata};
    return kind < COUNT(types) ? types[kind] : NULL;
}

static void on_global(void *context, uint32_t id, uint32_t permissions, const char *type,
                      uint32_t version, const struct spa_dict *dict)
{
    struct registry *m = context;
    int kind = text_find(type, type_name);
    struct object *t = kind >= 0 && dict ? malloc(sizeof *t) : NULL;
    struct pw_properties *properties = t ? pw.properties_new_dict(dict) : NULL;
    (void)permissions, (void)version;
    if (!properties) {
        free(t);
        return;
    }
    *t = (struct object){.registry = m, (enum object_kind)kind, id, properties, .card = -1};
    spa_list_append(&m->objects, &t->link);
    describe(t, type, dict);
    tell(m, t, true);
}

static void drop(struct object *t)
{
    if (t->proxy) {
        spa_hook_remove(&t->listener);
        pw.proxy_destroy(t->proxy);
    }
    spa_list_remove(&t->link);
    pw.properties_free(t->properties);
    free(t);
}

static void on_global_remove(void *context, uint32_t id)
{
    struct registry *m = context;
    struct object *t = (struct object *)registry_find(m, id);
    if (!t)
        return;
    m->has_manager &= strcmp(object_text(t, PW_KEY_METADATA_NAME), "default") != 0;
    tell(m, t, false);
    drop(t);
}

void registry_open(struct registry *m, struct pw_core *core)
{
    static const struct pw_registry_events events = {PW_VERSION_REGISTRY_EVENTS, on_global,
                                                     on_global_remove};
    spa_list_init(&m->objects);
    m->proxy = pw_core_get_registry(core, PW_VERSION_REGISTRY, 0);
    if (m->proxy)
        pw_registry_add_listener(m->proxy, &m->listener, &events, m);
}

void registry_close(struct registry *m)
{
    struct object *t, *next;
    spa_list_for_each_safe (t, next, &m->objects, link)
        drop(t);
    if (m->proxy) {
        spa_hook_remove(&m->listener);
        pw.proxy_destroy((struct pw_proxy *)m->proxy);
    }
}
