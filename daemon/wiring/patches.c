#include "wiring/patches.h"

#include <string.h>

/* Only as much as is in use, so that the rest takes no memory. */
static size_t bytes_of(size_t count)
{
    return offsetof(struct patch_list, patches) +
           min_size(count, MAX_PATCHES) * sizeof(struct patch);
}

bool patch_equals(const struct patch *patch, unsigned channel, const char *port)
{
    return patch->channel == channel && strcmp(patch->port, port) == 0;
}

void patches_tell(struct patch_post *post, const struct patch *patch, bool is_kept)
{
    if (post->told - post->heard >= COUNT(post->changes))
        return;
    post->changes[post->told % COUNT(post->changes)] = (struct patch_change){*patch, is_kept};
    post->told++;
}

bool patches_fetch(const struct patch_post *post, unsigned *version, struct patch_list *list)
{
    unsigned found = post->version;
    if (found % 2 || found == *version || post->counted != post->told)
        return false;
    memcpy(list, &post->list, bytes_of(post->list.count));
    atomic_thread_fence(memory_order_acquire);
    if (found != post->version)
        return false;
    *version = found;
    return true;
}

bool patches_hear(struct patch_post *post, struct patch_change *change)
{
    if (post->heard == post->told)
        return false;
    *change = post->changes[post->heard % COUNT(post->changes)];
    change->patch.port[PATCH_PORT_BYTES - 1] = '\0';
    post->heard++;
    return true;
}

bool patches_publish(struct patch_post *post, const struct patch_list *list)
{
    bool is_same = post->version && post->counted == post->heard &&
                   post->list.count == list->count && post->list.is_off == list->is_off;
    for (size_t i = 0; i < list->count && is_same; i++)
        is_same =
            patch_equals(&post->list.patches[i], list->patches[i].channel, list->patches[i].port);
    if (is_same)
        return false;
    post->version++;
    post->counted = post->heard;
    memcpy(&post->list, list, bytes_of(list->count));
    post->version++;
    return true;
}
