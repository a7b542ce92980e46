#include "supervisor/lookout.h"

#include <string.h>
#include <sys/inotify.h>
#include <unistd.h>

#include "backend/sockets.h"
#include "cards/cards.h"
#include "common/alarm.h"

#define BLIND_S 1
#define SEEING_S 600

/* Each folder may come late. Closing a control device, as we do ourselves, is no sign. */
static bool watch_all(struct lookout *l)
{
    l->dev = inotify_add_watch(l->fd, "/dev", IN_CREATE);
    l->cards =
        inotify_add_watch(l->fd, CARD_FOLDER, IN_CREATE | IN_DELETE | IN_ATTRIB | IN_CLOSE_WRITE);
    l->jack = inotify_add_watch(l->fd, JACK_SOCKET_FOLDER, IN_CREATE | IN_DELETE);
    if (pipewire_socket_folder())
        inotify_add_watch(l->fd, pipewire_socket_folder(), IN_CREATE | IN_MASK_ADD);
    return l->dev >= 0 && l->jack >= 0;
}

void lookout_open(struct lookout *l)
{
    *l = (struct lookout){.fd = inotify_init1(IN_NONBLOCK | IN_CLOEXEC)};
}

void lookout_close(struct lookout *l)
{
    if (l->fd >= 0)
        close(l->fd);
}

static unsigned sign_of(const struct lookout *l, const struct inotify_event *event)
{
    const char *name = event->len ? event->name : "";
    if (event->mask & IN_Q_OVERFLOW)
        return SIGN_ALL;
    if (event->wd == l->dev)
        return strcmp(name, "snd") == 0 ? SIGN_CARD : 0;
    if (event->wd == l->cards && event->mask & IN_CLOSE_WRITE)
        return strncmp(name, "pcm", 3) == 0 ? SIGN_CLOSED : 0;
    if (event->wd == l->cards)
        return SIGN_CARD;
    return event->wd != l->jack || strncmp(name, "jack_", 5) == 0 ? SIGN_SERVER : 0;
}

unsigned lookout_signs(struct lookout *l)
{
    _Alignas(struct inotify_event) char bytes[4096];
    unsigned signs = now_s() >= l->look_at_s ? SIGN_ALL : 0;
    for (ssize_t got; l->fd >= 0 && (got = read(l->fd, bytes, sizeof bytes)) > 0;) {
        for (const char *at = bytes; at < bytes + got;) {
            const struct inotify_event *event = (const struct inotify_event *)at;
            signs |= sign_of(l, event);
            at += sizeof *event + event->len;
        }
    }
    if (signs & SIGN_CARD)
        l->look_at_s = now_s() + (watch_all(l) ? SEEING_S : BLIND_S);
    alarm_by(l->look_at_s);
    return signs;
}
