/* Stands in for the rest of this folder in a build without PipeWire's headers. */
#include <sys/socket.h>

#include "backend/backend.h"

static void *refuse(struct backend_host *host, struct message *why, double *retry_s)
{
    host->status->end.is_pipewire = true;
    message_set_end(why, host->config,
                    "cannot be reached: Vernier was built without the headers of libpipewire");
    *retry_s = RETRY_ON_EVENT;
    return NULL;
}

static void list_none(device_taker *take, void *context)
{
    (void)take, (void)context;
}

const struct backend pipewire_backend = {.open = refuse, .list = list_none};

void pipewire_probe_run(const struct end_config *server, int socket)
{
    struct probe_status status = {.can_be_pipewire = true};
    (void)server;
    send(socket, &status, sizeof status, MSG_NOSIGNAL);
    while (recv(socket, &(char){0}, 1, 0) > 0)
        ;
}
