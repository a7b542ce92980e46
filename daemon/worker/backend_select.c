#include "worker/backend_select.h"

#include <sys/socket.h>

#include "backend/sockets.h"

const struct backend *backend_select(const struct end_config *end)
{
    if (end->kind == END_ALSA)
        return &alsa_backend;
    bool is_pipewire =
        end->scheme == SCHEME_PIPEWIRE || end->server_kind == SERVER_PIPEWIRE ||
        (end->server_kind == SERVER_EITHER && jack_library_is_pipewires() && !jackd_runs(end));
    return is_pipewire ? &pipewire_backend : &jack_backend;
}

void probe_run(const struct end_config *server, int socket)
{
    if (server->scheme == SCHEME_PIPEWIRE || jack_library_is_pipewires())
        pipewire_probe_run(server, socket);
    else
        send(socket, &(struct probe_status){.can_be_pipewire = false}, sizeof(struct probe_status),
             MSG_NOSIGNAL);
}
