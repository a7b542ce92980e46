#include "policy/overrides.h"

#include <stdlib.h>
#include <string.h>

const struct override *overrides_find(const struct overrides *o, const char *key)
{
    for (size_t i = 0; i < o->count; i++)
        if (strcmp(o->items[i].key, key) == 0)
            return &o->items[i];
    return NULL;
}

static struct override *find_or_make(struct overrides *o, const char *key, struct message *error)
{
    const struct override *found = overrides_find(o, key);
    if (found)
        return o->items + (found - o->items);
    struct override *items =
        o->count < MAX_OVERRIDES ? realloc(o->items, (o->count + 1) * sizeof *items) : NULL;
    if (!items) {
        message_set(error, "too many bridges differ from the file; put them in it, and reload");
        return NULL;
    }
    o->items = items;
    items[o->count] = (struct override){.is_added = false};
    text_copy(items[o->count].key, BRIDGE_KEY_BYTES, key);
    return &items[o->count++];
}

/* A bridge that was added and then removed is kept only so that [cards] leaves its cards alone.
 * This tells whether `next` names the same cards, and so can take its place. A script can then
 * add and remove one bridge for ever. */
static bool is_superseded(const struct override *old, const struct bridge_config *next)
{
    bool is_same = old->is_added && old->is_removed;
    for (enum side side = FROM; side < SIDES; side++)
        is_same &= old->added.end[side].kind != END_ALSA ||
                   end_configs_share_address(&old->added.end[side], &next->end[side]);
    return is_same;
}

bool overrides_add(struct overrides *o, const struct bridge_config *config, struct message *error)
{
    char key[BRIDGE_KEY_BYTES];
    size_t kept = 0;
    for (size_t i = 0; i < o->count; i++) {
        if (is_superseded(&o->items[i], config))
            bridge_config_free_ports(&o->items[i].added);
        else
            o->items[kept++] = o->items[i];
    }
    o->count = kept;
    snprintf(key, sizeof key, "added %u", o->additions++);
    struct override *item = find_or_make(o, key, error);
    if (!item)
        return false;
    item->is_added = bridge_config_copy(&item->added, config);
    return item->is_added || message_set(error, "out of memory");
}

bool overrides_set(struct overrides *o, const char *key, const struct bridge_config *settings,
                   struct message *error)
{
    struct override *item = find_or_make(o, key, error);
    if (item) {
        bridge_config_copy_live(&item->set, settings);
        item->is_set = true;
    }
    return item;
}

bool overrides_remove(struct overrides *o, const char *key, struct message *error)
{
    struct override *item = find_or_make(o, key, error);
    if (item)
        item->is_removed = true;
    return item;
}

void overrides_clear(struct overrides *o)
{
    for (size_t i = 0; i < o->count; i++)
        bridge_config_free_ports(&o->items[i].added);
    free(o->items);
    *o = (struct overrides){0};
}
