#include "config/config.h"

#include <stdlib.h>
#include <string.h>

#include "design/plan.h"

void end_config_free_ports(struct end_config *end)
{
    for (size_t i = 0; i < end->port_count; i++)
        free(end->ports[i]);
    free(end->ports);
    end->ports = NULL;
    end->port_count = 0;
}

void config_free(struct config *config)
{
    for (size_t i = 0; config && i < config->bridge_count; i++)
        for (enum side side = FROM; side < SIDES; side++)
            end_config_free_ports(&config->bridges[i].end[side]);
    free(config);
}

struct vernier_design bridge_config_design(const struct bridge_config *bridge)
{
    struct vernier_design design = presets[bridge->quality].design;
    if (bridge->oversampling)
        design.oversampling = bridge->oversampling;
    if (bridge->interpolator)
        design.interpolator = bridge->interpolator;
    else if (!interpolator_find(design.interpolator, design.oversampling))
        design.interpolator = presets[VERNIER_STANDARD].design.interpolator;
    return design;
}

void end_config_address(const struct end_config *end, char text[END_ADDRESS_BYTES])
{
    snprintf(text, END_ADDRESS_BYTES, "%s%s%s", end->kind == END_ALSA ? "alsa" : "jack",
             end->address[0] ? ":" : "", end->address);
}

const char *end_config_server(const struct end_config *end)
{
    const char *chosen = getenv("JACK_DEFAULT_SERVER");
    return end->address[0] ? end->address : chosen && *chosen ? chosen : "default";
}

bool bridge_config_has_one_server(const struct bridge_config *bridge)
{
    const struct end_config *from = &bridge->end[FROM], *to = &bridge->end[TO];
    return from->kind == END_JACK && to->kind == END_JACK &&
           strcmp(end_config_server(from), end_config_server(to)) == 0;
}

const char *side_name(enum side side)
{
    return side == FROM ? "from" : "to";
}

const char *sample_format_name(size_t format)
{
    static const char *const names[] = {"auto", "float", "S32", "S24_3LE", "S24", "S16"};
    return format < COUNT(names) ? names[format] : NULL;
}
