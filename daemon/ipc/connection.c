#include "ipc/connection.h"

#include <stdlib.h>
#include <string.h>

bool port_is_of_client(const char *port, const char *client, size_t length)
{
    return strncmp(port, client, length) == 0 && port[length] == ':';
}

uint32_t port_client_hash(const char *port)
{
    return text_hash_on(TEXT_FIRST_HASH, port, strcspn(port, ":"));
}

bool connection_joins(const struct connection *c, unsigned channel, const char *port)
{
    return c->channel == channel && strcmp(c->port, port) == 0;
}

bool connection_equals(const struct connection *a, const struct connection *b)
{
    return connection_joins(a, b->channel, b->port) && a->origin == b->origin &&
           a->is_alone == b->is_alone && a->owner == b->owner;
}

const struct connection *connection_list_find(const struct connection_list *list, unsigned channel,
                                              const char *port)
{
    for (size_t i = 0; i < list->count; i++)
        if (connection_joins(&list->items[i], channel, port))
            return &list->items[i];
    return NULL;
}

bool connection_list_add(struct connection_list *list, const struct connection *c)
{
    struct connection *items = realloc(list->items, (list->count + 1) * sizeof *items);
    if (!items)
        return false;
    items[list->count++] = *c;
    list->items = items;
    return true;
}

bool connection_lists_equal(const struct connection_list *a, const struct connection_list *b)
{
    bool equal = a->count == b->count;
    for (size_t i = 0; equal && i < a->count; i++)
        equal = connection_equals(&a->items[i], &b->items[i]);
    return equal;
}

void connection_list_free(struct connection_list *list)
{
    free(list->items);
    *list = (struct connection_list){0};
}
