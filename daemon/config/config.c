#include "config/config.h"

#include <stdarg.h>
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

void bridge_config_free_ports(struct bridge_config *bridge)
{
    for (enum side side = FROM; side < SIDES; side++)
        end_config_free_ports(&bridge->end[side]);
}

bool bridge_config_copy(struct bridge_config *to, const struct bridge_config *from)
{
    bool copied = true;
    *to = *from;
    for (enum side side = FROM; side < SIDES; side++) {
        struct end_config *end = &to->end[side];
        end->ports = calloc(end->port_count + 1, sizeof *end->ports);
        end->port_count = end->ports ? end->port_count : 0;
        copied &= end->ports != NULL;
        for (size_t i = 0; i < end->port_count; i++) {
            end->ports[i] = strdup(from->end[side].ports[i]);
            copied &= end->ports[i] != NULL;
        }
    }
    if (!copied)
        bridge_config_free_ports(to);
    return copied;
}

void bridge_config_copy_live(struct bridge_config *to, const struct bridge_config *from)
{
    to->quality = from->quality;
    to->oversampling = from->oversampling;
    to->interpolator = from->interpolator;
    to->latency_s = from->latency_s;
    memcpy(to->group, from->group, sizeof to->group);
    to->gain_db = from->gain_db;
    to->mute = from->mute;
    to->total_latency_s = from->total_latency_s;
    to->end[TO].silence_db = from->end[TO].silence_db;
    for (enum side side = FROM; side < SIDES; side++)
        to->end[side].extra_latency_s = from->end[side].extra_latency_s;
}

void config_free(struct config *config)
{
    for (size_t i = 0; config && i < config->bridge_count; i++)
        bridge_config_free_ports(&config->bridges[i]);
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
    snprintf(text, END_ADDRESS_BYTES, "%s%s%s", scheme_name(end->scheme),
             end->address[0] ? ":" : "", end->address);
}

void end_config_port(const struct end_config *end, enum side side, unsigned channel, char *name,
                     size_t size)
{
    snprintf(name, size, "%s:%s_%u", end->client_name, side == FROM ? "playback" : "capture",
             channel + 1);
}

const char *end_config_server(const struct end_config *end)
{
    const char *chosen = end->scheme == SCHEME_JACK ? getenv("JACK_DEFAULT_SERVER") : NULL;
    return end->address[0] ? end->address : chosen && *chosen ? chosen : "default";
}

bool end_configs_share_server(const struct end_config *a, const struct end_config *b)
{
    return a->kind == END_SERVER && b->kind == END_SERVER && a->scheme == b->scheme &&
           strcmp(end_config_server(a), end_config_server(b)) == 0;
}

bool end_configs_share_address(const struct end_config *a, const struct end_config *b)
{
    return a->scheme == b->scheme && strcmp(a->address, b->address) == 0;
}

bool message_set_end(struct message *m, const struct end_config *end, const char *format, ...)
{
    static const char *const titles[] = {"JACK server", "ALSA device", "PipeWire", "USB card"};
    char rest[sizeof m->text];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(rest, sizeof rest, format, arguments);
    va_end(arguments);
    const char *name = end->scheme == SCHEME_JACK ? end_config_server(end) : end->address;
    if (!*name)
        return message_set(m, "%s %s", titles[end->scheme], rest);
    return message_set(m, "%s \"%s\" %s", titles[end->scheme], name, rest);
}

void advise(struct message *m, bool is_of_card, const char *format, ...)
{
    char advice[sizeof m->text] = "; a [bridge] of its own has keys for that";
    va_list arguments;
    va_start(arguments, format);
    if (!is_of_card)
        vsnprintf(advice, sizeof advice, format, arguments);
    va_end(arguments);
    message_add(m, "%s", advice);
}

const char *scheme_name(size_t scheme)
{
    static const char *const names[] = {"jack", "alsa", "pipewire", "usb"};
    return scheme < COUNT(names) ? names[scheme] : NULL;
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
