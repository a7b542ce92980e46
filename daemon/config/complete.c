#include "config/complete.h"

#include <stdarg.h>
#include <string.h>

#include "config/settings.h"

#define DEFAULT_CHANNELS 2

void error_log_add(struct error_log *c, unsigned line, const char *format, ...)
{
    char text[PATH_MAX + 1024];
    if (++c->count > MAX_CONFIG_ERRORS)
        return;
    int used =
        !c->path ? 0
                 : snprintf(text, PATH_MAX,
                            line && !c->has_no_lines ? "%.4000s:%u: " : "%.4000s: ", c->path, line);
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text + used, sizeof text - (size_t)used, format, arguments);
    va_end(arguments);
    text_make_printable(text);
    fprintf(c->out, "%s\n%s", text,
            c->count == MAX_CONFIG_ERRORS ? "too many errors; stopping\n" : "");
}

/* Returns the line of one of an end's keys, or that of the section if the key is left out. */
static unsigned line_of(const struct bridge_config *bridge, enum side side, const char *key)
{
    char full[32];
    snprintf(full, sizeof full, "%s_%s", side_name(side), key);
    return setting_line(bridge, full) ? setting_line(bridge, full) : bridge->line;
}

static bool was_refused(uint64_t bad, const char *key)
{
    struct message ignored;
    return bad >> (setting_find(key, &ignored) - settings) & 1;
}

/* Checks that `from` and `to` are given, and that each end has only keys of its own kind. */
static void check_kinds(const struct bridge_config *bridge, struct error_log *c)
{
    for (const struct setting *s = settings; s->key; s++) {
        unsigned line = bridge->setting_lines[s - settings];
        if (s->side == SIDES)
            continue;
        if ((s->flags & SETTING_NEEDED) && !line)
            error_log_add(c, bridge->line,
                          "bridge \"%s\" has no \"%s\"; add a %s like \"%s%sjack\"", bridge->name,
                          s->key, c->has_no_lines ? "word" : "line", s->key,
                          c->has_no_lines ? "=" : " = ");
        if (line && bridge->end[s->side].kind != END_UNSET && !setting_applies(s, bridge))
            error_log_add(c, line, "%s is only for %s end, and \"%s\" is not one", s->key,
                          s->kind == END_SERVER ? "a JACK" : "an ALSA", side_name(s->side));
    }
}

/* Returns the channels of a bridge that does not give them: as many as are chosen at an end, or
 * else as the shorter list of ports has, or else 2. */
static unsigned default_channels(const struct bridge_config *bridge)
{
    size_t ports = SIZE_MAX;
    for (enum side side = FROM; side < SIDES; side++) {
        const struct end_config *end = &bridge->end[side];
        if (end->chosen_count)
            return (unsigned)end->chosen_count;
        if (end->port_count)
            ports = min_size(ports, end->port_count);
    }
    return ports == SIZE_MAX ? DEFAULT_CHANNELS : (unsigned)min_size(ports, MAX_CHANNELS);
}

/* Sets the bridge's channels, and the rule by which a card with fewer may reduce them. */
static void choose_channels(struct bridge_config *bridge, struct error_log *c)
{
    const struct end_config *from = &bridge->end[FROM], *to = &bridge->end[TO];
    bool chosen = from->chosen_count || to->chosen_count;
    if (bridge->channel_rule == CHANNELS_ALL) {
        if (chosen || (from->kind == END_SERVER && to->kind == END_SERVER))
            error_log_add(c, setting_line(bridge, "channels"),
                          chosen
                              ? "channels = all leaves no choice of channels; remove one of the two"
                              : "channels = all needs a card at one end; give a number");
    } else if (!bridge->channels) {
        bridge->channels = default_channels(bridge);
        if (!chosen && bridge->channels == DEFAULT_CHANNELS)
            bridge->channel_rule = CHANNELS_UP_TO;
    } else if (!chosen && from->port_count + to->port_count <= DEFAULT_CHANNELS) {
        /* A longer list of ports would be folded onto fewer channels, so it makes the count
         * exact. */
        bridge->channel_rule = CHANNELS_WISHED;
    }
}

/* Checks an end's lists against the bridge's channels, and gives a card its first channels by
 * default. */
static void complete_channels(struct bridge_config *bridge, enum side side, struct error_log *c)
{
    struct end_config *end = &bridge->end[side];
    if (end->port_count > bridge->channels && end->port_count % bridge->channels)
        error_log_add(
            c, line_of(bridge, side, "ports"),
            "%s_ports names %zu ports for %u channels; give one for each, or whole rounds",
            side_name(side), end->port_count, bridge->channels);
    if (end->chosen_count && end->chosen_count != bridge->channels)
        error_log_add(c, line_of(bridge, side, "channels"),
                      "%s_channels names %zu channels, but the bridge has %u", side_name(side),
                      end->chosen_count, bridge->channels);
    if (end->kind == END_ALSA && !end->chosen_count)
        for (; end->chosen_count < bridge->channels; end->chosen_count++)
            end->chosen_channels[end->chosen_count] = (uint8_t)end->chosen_count;
}

/* Gives a server end its default name, BRIDGE-in or BRIDGE-out. */
static void complete_client_name(struct bridge_config *bridge, enum side side, struct error_log *c)
{
    char *name = bridge->end[side].client_name, default_name[NAME_BYTES + 4];
    if (*name)
        return;
    snprintf(default_name, sizeof default_name, "%s-%s", bridge->name, side == FROM ? "in" : "out");
    text_copy(name, CLIENT_NAME_BYTES, default_name);
    if (strlen(default_name) >= CLIENT_NAME_BYTES)
        error_log_add(c, bridge->line,
                      "the bridge's name is too long for a JACK client; set %s_name",
                      side_name(side));
    for (char *colon = name; (colon = strchr(colon, ':'));)
        *colon = '_';
}

/* Checks the client's name at one side of a bridge against another end. Ends on the same side may
 * share a name, and are then one client. JACK2 names a client's socket as it does a server's, so a
 * client that is named like a server would remove that server's socket. */
static void check_name_against(const struct bridge_config *bridge, enum side side,
                               const struct bridge_config *other_bridge, enum side other_side,
                               struct error_log *c)
{
    const struct end_config *end = &bridge->end[side], *other = &other_bridge->end[other_side];
    if (other->kind != END_SERVER)
        return;
    const char *server = end_config_server(end), *other_server = end_config_server(other);
    unsigned line = line_of(bridge, side, "name");
    if (end->scheme == SCHEME_JACK && other->scheme == SCHEME_JACK &&
        (strcmp(end->client_name, other_server) == 0 || strcmp(other->client_name, server) == 0))
        error_log_add(c, line,
                      "a JACK client may not be named like the server \"%s\"; change its name",
                      strcmp(end->client_name, other_server) == 0 ? other_server : server);
    else if (other_side != side && strcmp(end->client_name, other->client_name) == 0 &&
             end_configs_share_server(end, other))
        error_log_add(c, line,
                      "the JACK client name \"%s\" is used twice on one server, for a from and for "
                      "a to; set %s_name",
                      end->client_name, side_name(side));
}

void complete_total(const struct bridge_config *bridge, const struct bridge_config *other,
                    struct error_log *c)
{
    struct message error;
    if (!settings_check_total(bridge, other, &error))
        error_log_add(
            c, setting_line(bridge, bridge->total_latency_s > 0 ? "total_latency" : "latency"),
            "%s", error.text);
}

void complete_design(const struct bridge_config *bridge, uint64_t bad, struct error_log *c)
{
    struct message error;
    if (!was_refused(bad, "interpolator") && !was_refused(bad, "oversampling") &&
        !settings_check_design(bridge, &error)) {
        unsigned line = setting_line(bridge, "oversampling");
        error_log_add(c, line ? line : setting_line(bridge, "interpolator"), "%s", error.text);
    }
    complete_total(bridge, bridge, c);
}

void complete_bridge(struct bridge_config *bridge, uint64_t bad, const struct bridge_config *others,
                     size_t other_count, struct error_log *c)
{
    check_kinds(bridge, c);
    complete_design(bridge, bad, c);
    for (size_t i = 0; i < other_count; i++)
        complete_total(bridge, &others[i], c);
    choose_channels(bridge, c);
    for (enum side side = FROM; side < SIDES; side++) {
        if (!was_refused(bad, "channels") && bridge->channels)
            complete_channels(bridge, side, c);
        if (bridge->end[side].kind != END_SERVER)
            continue;
        complete_client_name(bridge, side, c);
        for (enum side earlier = FROM; earlier <= side; earlier++)
            check_name_against(bridge, side, bridge, earlier, c);
        for (size_t i = 0; i < other_count; i++) {
            check_name_against(bridge, side, &others[i], FROM, c);
            check_name_against(bridge, side, &others[i], TO, c);
        }
    }
}

bool check_name(const char *name, struct message *error)
{
    if (strlen(name) >= NAME_BYTES)
        return message_set(error, "the name is longer than %d bytes", NAME_BYTES - 1);
    if (!text_is_printable(name))
        return message_set(error, "the name \"%s\" is not printable UTF-8; save the file as UTF-8",
                           name);
    return true;
}
