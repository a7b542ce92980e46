#include "backend/pipewire/names.h"

#include <stdlib.h>

#define MONITOR " Monitor"

void names_print(const struct registry *m, const struct object *port, char *name, size_t size)
{
    snprintf(name, size, "%s:%s", object_text(registry_find(m, port->node), PW_KEY_NODE_NAME),
             object_text(port, PW_KEY_PORT_NAME));
}

/* Tells whether `rest`, which may be NULL, is what follows the client's own name in a JACK port's
 * name: perhaps the node's id, perhaps " Monitor", and then a colon and the port. */
static bool ends_jacks_name(const char *rest, const struct object *port)
{
    char number[16];
    snprintf(number, sizeof number, "-%u", port->node);
    if (text_after(rest, number))
        rest = text_after(rest, number);
    if (text_after(rest, MONITOR))
        rest = text_after(rest, MONITOR);
    rest = text_after(rest, ":");
    return rest && strcmp(rest, object_text(port, PW_KEY_PORT_NAME)) == 0;
}

/* Tells whether PipeWire's JACK library would give the port this name. Its client is the node's
 * description, nickname or name, perhaps after the program's name and a slash. */
static bool is_jacks_name(const char *name, const struct object *node, const struct object *port)
{
    static const char *const keys[] = {PW_KEY_NODE_DESCRIPTION, PW_KEY_NODE_NICK, PW_KEY_NODE_NAME};
    const char *without_program =
        text_after(text_after(name, object_text(node, PW_KEY_APP_NAME)), "/");
    for (size_t i = 0; i < COUNT(keys); i++) {
        const char *client = object_text(node, keys[i]);
        if (ends_jacks_name(text_after(name, client), port) ||
            ends_jacks_name(text_after(without_program, client), port))
            return true;
    }
    return false;
}

/* Finds the port of the default device that system:playback_N, system:capture_N or
 * system:monitor_N stands for. */
static const struct object *find_default(const struct registry *m, const char *name,
                                         const struct system_devices *system)
{
    const char *playback = text_after(name, "system:playback_"),
               *capture = text_after(name, "system:capture_");
    const char *number = playback  ? playback
                         : capture ? capture
                                   : text_after(name, "system:monitor_");
    const char *chosen = capture ? system->source : system->sink;
    const struct object *port;
    if (!number)
        return NULL;
    EACH_OBJECT (port, m) {
        const struct object *node = port->kind == OBJECT_PORT ? registry_find(m, port->node) : NULL;
        if (node && port->is_output == !playback && port->index + 1 == strtoul(number, NULL, 10) &&
            strcmp(object_text(node, PW_KEY_NODE_NAME), chosen) == 0 &&
            text_after(object_text(node, PW_KEY_MEDIA_CLASS), "Audio/"))
            return port;
    }
    return NULL;
}

/* A name as pw-link prints it wins over an alias or a JACK name, and those win over "system". */
const struct object *names_find(const struct registry *m, const char *name,
                                const struct system_devices *system)
{
    const struct object *port, *found = NULL;
    EACH_OBJECT (port, m) {
        if (port->kind != OBJECT_PORT)
            continue;
        const char *own = object_text(port, PW_KEY_PORT_NAME);
        if (strcmp(name, object_text(port, PW_KEY_PORT_ALIAS)) == 0 ||
            strcmp(name, object_text(port, PW_KEY_OBJECT_PATH)) == 0)
            found = found ? found : port;
        if (strlen(own) >= strlen(name) || strcmp(name + strlen(name) - strlen(own), own) != 0)
            continue;
        const struct object *node = registry_find(m, port->node);
        const char *rest = text_after(text_after(name, object_text(node, PW_KEY_NODE_NAME)), ":");
        if (rest && strcmp(rest, own) == 0)
            return port;
        if (!found && is_jacks_name(name, node, port))
            found = port;
    }
    return found ? found : find_default(m, name, system);
}
