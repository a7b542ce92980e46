#include "worker/backend_select.h"

#include "backend/jack/library.h"
#include "backend/sockets.h"

const struct endpoint_ops *route_of(const struct end_config *end)
{
    if (end->kind == END_ALSA)
        return &alsa_endpoint;
    bool is_pipewire =
        end->scheme == SCHEME_PIPEWIRE || end->server_kind == SERVER_PIPEWIRE ||
        (end->server_kind == SERVER_EITHER && library_is_pipewires() && !jackd_runs(end));
    return is_pipewire ? &pipewire_endpoint : &jack_endpoint;
}

static void *report_no_need(struct endpoint_host *host, struct message *why, double *retry_s)
{
    (void)why;
    host->report->is_pipewire = false;
    *retry_s = RETRY_WHEN_NUDGED;
    return NULL;
}

const struct endpoint_ops *route_of_scout(const struct end_config *end)
{
    static const struct endpoint_ops needless = {.open = report_no_need};
    return end->scheme == SCHEME_PIPEWIRE || library_is_pipewires() ? &pipewire_scout : &needless;
}
