#include "config/lists.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "config/values.h"

struct range {
    unsigned long first, last;
    int digits; /* how many digits `first` was written with, so that [01-16] keeps its zeros */
};

/* Reads FIRST-LAST, and returns what follows it; NULL if there is no range. */
static const char *scan_range(const char *text, struct range *range)
{
    char *end;
    if (!isdigit((unsigned char)*text))
        return NULL;
    range->first = strtoul(text, &end, 10);
    range->digits = (int)(end - text);
    end += strspn(end, " ");
    if (*end++ != '-')
        return NULL;
    end += strspn(end, " ");
    if (!isdigit((unsigned char)*end))
        return NULL;
    range->last = strtoul(end, &end, 10);
    return end;
}

static bool add_port(struct end_config *end, const char *name, struct message *error)
{
    if (end->port_count == MAX_PORTS)
        return message_set(error, "more than %zu ports", MAX_PORTS);
    if (strlen(name) >= PORT_NAME_BYTES)
        return message_set(error, "the port name \"%.40s...\" is longer than JACK's %d bytes", name,
                           PORT_NAME_BYTES - 1);
    if (!strchr(name, ':'))
        return message_set(error, "\"%.64s\" is not CLIENT:PORT; quote a name that holds a comma",
                           name);
    char **ports = realloc(end->ports, (end->port_count + 1) * sizeof *ports);
    if (!ports)
        return message_set(error, "out of memory");
    end->ports = ports;
    ports[end->port_count] = strdup(name);
    return ports[end->port_count++] || message_set(error, "out of memory");
}

/* Adds one item of the list, after expanding a range such as [1-8] in it. */
static bool take_ports(void *end, char *item, struct message *error)
{
    struct range range;
    const char *open = strrchr(item, '['), *rest = open ? scan_range(open + 1, &range) : NULL;
    if (!rest || *rest != ']')
        return add_port(end, item, error);
    if (range.last < range.first)
        return message_set(error, "the range in \"%.64s\" runs backwards", item);
    for (unsigned long n = 0; n <= range.last - range.first; n++) {
        char name[PORT_NAME_BYTES + 1];
        snprintf(name, sizeof name, "%.*s%0*lu%s", (int)(open - item), item, range.digits,
                 range.first + n, rest + 1);
        if (!add_port(end, name, error))
            return false;
    }
    return true;
}

/* Tells whether the value is a whole list in one pair of quotes, as in "a:1, a:2". It is if
 * every item has a colon; otherwise it is one port with a comma in its name. */
static bool is_quoted_list(const char *value)
{
    if ((*value != '"' && *value != '\'') || strchr(value + 1, *value) != value + strlen(value) - 1)
        return false;
    for (const char *item = value; item; item = strchr(item + 1, ','))
        if (item[1 + strcspn(item + 1, ":,")] != ':')
            return false;
    return strchr(value, ',');
}

bool ports_parse(struct end_config *end, char *value, struct message *error)
{
    if (is_quoted_list(value) && !value_unquote(&value, error))
        return false;
    if (value_each_item(value, take_ports, end, error))
        return true;
    end_config_free_ports(end);
    return false;
}

void ports_print(const struct end_config *end, FILE *out)
{
    for (size_t i = 0; i < end->port_count; i++) {
        fputs(i ? ", " : "", out);
        value_print_text(out, end->ports[i], true);
    }
    if (end->port_count == 1 && strchr(end->ports[0], ','))
        fputc(',', out); /* so that it cannot be taken for a quoted list */
}

struct channel_reader {
    struct end_config *end;
    bool may_repeat;
};

/* Adds one item of a list of channels, which is a number or a range. */
static bool take_chosen_channels(void *context, char *item, struct message *error)
{
    const struct channel_reader *reader = context;
    struct end_config *end = reader->end;
    struct range range;
    const char *rest = scan_range(item, &range);
    if (!rest || *rest) {
        unsigned one;
        if (!value_whole(item, 1, MAX_CHANNELS, &one, error))
            return false;
        range = (struct range){one, one, 0};
    }
    if (range.first < 1 || range.last > MAX_CHANNELS || range.last < range.first)
        return message_set(error, "\"%.64s\" is not a rising range within 1-%d", item,
                           MAX_CHANNELS);
    for (unsigned long n = range.first; n <= range.last; n++) {
        if (!reader->may_repeat && memchr(end->chosen_channels, (int)n - 1, end->chosen_count))
            return message_set(error, "channel %lu is named twice", n);
        if (end->chosen_count == MAX_CHANNELS)
            return message_set(error, "more than %d channels", MAX_CHANNELS);
        end->chosen_channels[end->chosen_count++] = (uint8_t)(n - 1);
    }
    return true;
}

bool chosen_channels_parse(struct end_config *end, bool may_repeat, char *value,
                           struct message *error)
{
    bool one_quotation = *value && strchr(value + 1, *value) == value + strlen(value) - 1;
    if ((!one_quotation || value_unquote(&value, error)) &&
        value_each_item(value, take_chosen_channels, &(struct channel_reader){end, may_repeat},
                        error))
        return true;
    end->chosen_count = 0;
    return false;
}

void chosen_channels_print(const struct end_config *end, FILE *out)
{
    for (size_t i = 0; i < end->chosen_count; i++)
        fprintf(out, "%s%d", i ? ", " : "", end->chosen_channels[i] + 1);
}
