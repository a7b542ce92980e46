#include "supervisor/hotplug.h"

#include <string.h>
#include <sys/inotify.h>
#include <unistd.h>

#include "backend/sockets.h"
#include "cards/cards.h"

/* How often everything is scanned anyway: without inotify, and with it. */
#define UNWATCHED_RESCAN_S 1
#define WATCHED_RESCAN_S 600

/* Adds the watches, again at each call, since a folder may appear late. Returns whether the
 * essential ones are in place. */
static bool watch_all(struct hotplug *h)
{
    h->dev = inotify_add_watch(h->fd, "/dev", IN_CREATE);
    h->cards =
        inotify_add_watch(h->fd, CARD_FOLDER, IN_CREATE | IN_DELETE | IN_ATTRIB | IN_CLOSE_WRITE);
    h->jack = inotify_add_watch(h->fd, JACK_SOCKET_FOLDER, IN_CREATE | IN_DELETE);
    if (pipewire_socket_folder())
        inotify_add_watch(h->fd, pipewire_socket_folder(), IN_CREATE | IN_MASK_ADD);
    return h->dev >= 0 && h->jack >= 0;
}

void hotplug_open(struct hotplug *h)
{
    *h = (struct hotplug){.fd = inotify_init1(IN_NONBLOCK | IN_CLOEXEC)};
}

void hotplug_close(struct hotplug *h)
{
    if (h->fd >= 0)
        close(h->fd);
}

/* Translates one inotify event. The closing of a control device, which we do ourselves, is
 * ignored. */
static unsigned events_of(const struct hotplug *h, const struct inotify_event *event)
{
    const char *name = event->len ? event->name : "";
    if (event->mask & IN_Q_OVERFLOW)
        return HOTPLUG_ALL;
    if (event->wd == h->dev)
        return strcmp(name, "snd") == 0 ? HOTPLUG_CARD : 0;
    if (event->wd == h->cards && event->mask & IN_CLOSE_WRITE)
        return strncmp(name, "pcm", 3) == 0 ? HOTPLUG_CLOSED : 0;
    if (event->wd == h->cards)
        return HOTPLUG_CARD;
    return event->wd != h->jack || strncmp(name, "jack_", 5) == 0 ? HOTPLUG_SERVER : 0;
}

unsigned hotplug_events(struct hotplug *h, double now_s)
{
    _Alignas(struct inotify_event) char bytes[4096];
    unsigned events = now_s >= h->rescan_at_s ? HOTPLUG_ALL : 0;
    for (ssize_t got; h->fd >= 0 && (got = read(h->fd, bytes, sizeof bytes)) > 0;) {
        for (const char *at = bytes; at < bytes + got;) {
            const struct inotify_event *event = (const struct inotify_event *)at;
            events |= events_of(h, event);
            at += sizeof *event + event->len;
        }
    }
    if (events & HOTPLUG_CARD)
        h->rescan_at_s = now_s + (watch_all(h) ? WATCHED_RESCAN_S : UNWATCHED_RESCAN_S);
    return events;
}
