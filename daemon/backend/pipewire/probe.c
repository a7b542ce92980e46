/* Finds out, for [cards], which cards PipeWire manages. It runs in a process of its own, since the
 * supervisor loads no server's library. */
#include <poll.h>
#include <sys/socket.h>

#include "backend/pipewire/session.h"
#include "cards/card.h"
#include "common/now.h"

static struct probe_status status_of(const struct session *s, bool is_connected)
{
    struct probe_status status = {.can_be_pipewire = true, .is_connected = is_connected};
    const struct object *object;
    if (!is_connected)
        return status;
    status.has_session_manager = s->registry.has_manager;
    EACH_OBJECT (object, &s->registry)
        if (object->card >= 0 && object->card < MAX_CARDS)
            status.managed_cards |= UINT64_C(1) << object->card;
    return status;
}

static bool statuses_equal(const struct probe_status *a, const struct probe_status *b)
{
    return a->can_be_pipewire == b->can_be_pipewire && a->is_connected == b->is_connected &&
           a->has_session_manager == b->has_session_manager && a->managed_cards == b->managed_cards;
}

void pipewire_probe_run(const struct end_config *server, int socket)
{
    static struct worker_status unused;
    struct backend_host host = {.config = server, .status = &unused, .descriptor = -1};
    struct session session;
    struct probe_status sent = {.can_be_pipewire = false};
    struct message why;
    bool is_connected = false;
    for (double trying_since_s = now_s();;) {
        double retry_s = DEFAULT_RETRY_S;
        if (!is_connected) {
            session = (struct session){0};
            is_connected = session_open(&session, &host, &why, &retry_s);
        }
        if (is_connected && !session_dispatch(&session, &why))
            return;
        struct probe_status status = status_of(&session, is_connected);
        if (!statuses_equal(&status, &sent) &&
            send(socket, &status, sizeof status, MSG_NOSIGNAL) > 0)
            sent = status;

        struct pollfd fds[] = {{socket, POLLIN, 0}, {host.descriptor, POLLIN, 0}};
        poll(fds, COUNT(fds),
             poll_timeout_ms(
                 is_connected ? INFINITY
                              : now_s() + retry_open_pause_s(retry_s, now_s() - trying_since_s)));
        if (fds[0].revents && recv(socket, &(char){0}, 1, 0) <= 0)
            return;
        if (fds[0].revents)
            trying_since_s = now_s();
    }
}
