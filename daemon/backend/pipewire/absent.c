/* Stands in for the rest of this folder in a build that has no headers of PipeWire's. */
#include "backend/backend.h"

static void *refuse(struct endpoint_host *host, struct message *why, double *retry_s)
{
    host->report->is_pipewire = true;
    message_set_end(why, host->config,
                    "cannot be reached: Vernier was built without the headers of libpipewire");
    *retry_s = RETRY_WHEN_NUDGED;
    return NULL;
}

static void list_none(device_taker *take, void *context)
{
    (void)take, (void)context;
}

const struct endpoint_ops pipewire_endpoint = {.open = refuse, .list = list_none};
const struct endpoint_ops pipewire_scout = {.open = refuse};
