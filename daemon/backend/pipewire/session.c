#include "backend/pipewire/session.h"

#include <errno.h>

#include "backend/sockets.h"

#define NO_LIBRARY_RETRY_S 2

static void on_info(void *context, const struct pw_core_info *info)
{
    struct session *s = context;
    s->server_run = info->cookie;
    s->is_old = strverscmp(info->version, "0.3.68") < 0;
}

static void on_done(void *context, uint32_t id, int sequence)
{
    if (id == PW_ID_CORE)
        ((struct session *)context)->answered = sequence;
}

/* Only a broken pipe is fatal. Other errors are harmless, as when a node goes before we have
 * looked at it. */
static void on_error(void *context, uint32_t id, int sequence, int error, const char *text)
{
    (void)sequence, (void)text;
    ((struct session *)context)->is_lost |= id == PW_ID_CORE && error == -EPIPE;
}

static bool explain_absence(const struct session *s, struct message *why)
{
    s->host->status->end.open_error = OPEN_ERROR_ABSENT;
    return message_set_end(why, s->host->config, "is not running, or not for this user");
}

bool session_sync(struct session *s)
{
    int sequence = pw_core_sync(s->core, PW_ID_CORE, 0);
    while (sequence >= 0 && s->answered != sequence && !s->is_lost)
        pw_loop_iterate(s->loop, -1);
    return sequence >= 0 && !s->is_lost;
}

/* Connects without the library's realtime module, which would wait for the bus, and would ask
 * rtkit at every attempt. */
static bool connect_to(struct session *s, const char *path)
{
    static const struct spa_dict_item own[] = {
        {PW_KEY_APP_NAME, "Vernier"}, {"module.rt", "false"}, {"support.dbus", "false"}};
    static const struct pw_core_events events = {PW_VERSION_CORE_EVENTS, on_info, on_done,
                                                 .error = on_error};
    struct spa_dict_item remote[] = {{PW_KEY_REMOTE_NAME, path}};
    s->loop = pw.loop_new(NULL);
    if (!s->loop)
        return false;
    pw_loop_enter(s->loop);
    s->context = pw.context_new(s->loop, pw.properties_new_dict(DICT_OF(own)), 0);
    if (s->context)
        s->core = pw.context_connect(s->context, pw.properties_new_dict(DICT_OF(remote)), 0);
    if (!s->core)
        return false;
    pw_core_add_listener(s->core, &s->listener, &events, s);
    registry_open(&s->registry, s->core);
    /* The first sync brings the list of objects, and the second the details that we ask for
     * meanwhile. */
    return s->registry.proxy && session_sync(s) && session_sync(s);
}

bool session_open(struct session *s, struct backend_host *host, struct message *why,
                  double *retry_s)
{
    char path[PATH_MAX];
    s->host = host;
    host->status->end.open_error = OPEN_ERROR_OTHER;
    host->status->end.is_pipewire = true;
    if (!pipewire_socket_path(host->config, path) || socket_listener(path) < 0) {
        *retry_s = RETRY_ON_EVENT;
        return explain_absence(s, why);
    }
    if (!pipewire_load(host->config, why)) {
        *retry_s = NO_LIBRARY_RETRY_S;
        return false;
    }
    if (!connect_to(s, path)) {
        session_close(s);
        return message_set_end(why, host->config, "did not take the client; see PipeWire's log");
    }
    host->descriptor = pw_loop_get_fd(s->loop);
    return true;
}

bool session_dispatch(struct session *s, struct message *why)
{
    for (unsigned turns = 0; turns < 100 && !s->is_lost && pw_loop_iterate(s->loop, 0) > 0;)
        turns++;
    return !s->is_lost || explain_absence(s, why);
}

void session_close(struct session *s)
{
    s->host->descriptor = -1;
    if (s->core) {
        registry_close(&s->registry);
        spa_hook_remove(&s->listener);
        pw.core_disconnect(s->core);
    }
    if (s->context)
        pw.context_destroy(s->context);
    if (s->loop) {
        pw_loop_leave(s->loop);
        pw.loop_destroy(s->loop);
    }
}
