#include "backend/servers.h"

#include <signal.h>
#include <sys/wait.h>

#define MAX_LATENCY_S 5 /* ends the count when a bridge's output is fed back to its input */
#define PROBE_S 2

void explain_bad_format(struct message *why, const struct end_config *end, uint32_t rate_hz,
                        uint32_t frames)
{
    message_set_end(
        why, end,
        "runs at %u Hz with a period of %u; the limits are %d to %d Hz and %d to %d frames",
        rate_hz, frames, MIN_RATE_HZ, MAX_RATE_HZ, MIN_PERIOD_FRAMES, MAX_PERIOD_FRAMES);
}

uint32_t host_latency_frames(const struct endpoint_host *host, size_t which, uint32_t rate_hz)
{
    double seconds = *host->bridge_latency_s + host->peer->external_latency_s[which];
    return (uint32_t)lround(fmin(seconds, MAX_LATENCY_S) * rate_hz);
}

void host_tell_outside(const struct endpoint_host *host, const struct wiring *w, double least_s,
                       double most_s)
{
    host->report->has_hardware = w->has_hardware;
    host->report->external_latency_s[0] = least_s + host->config->extra_latency_s;
    host->report->external_latency_s[1] = most_s + host->config->extra_latency_s;
}

void host_begin_wiring(const struct endpoint_host *host, struct wiring *w,
                       const struct graph_ops *ops, void *graph)
{
    *w = (struct wiring){ops,
                         graph,
                         &host->report->connections,
                         host->config->ports,
                         host->config->port_count,
                         host->channels,
                         .side = host->side};
    wiring_begin(w);
}

void probe_server(const struct end_config *end,
                  void (*describe)(const struct end_config *end, int fd), device_taker *take,
                  void *context)
{
    struct device device = {.captures = true, .plays = true};
    int ends[2], status = 0;
    if (pipe(ends))
        return;
    pid_t child = fork();
    if (child == 0) {
        alarm(PROBE_S);
        describe(end, ends[1]);
        _exit(0);
    }
    close(ends[1]);
    ssize_t got = read(ends[0], device.description, sizeof device.description - 1);
    close(ends[0]);
    if (child > 0)
        waitpid(child, &status, 0);
    if (got <= 0 && WIFSIGNALED(status) && WTERMSIG(status) == SIGALRM)
        text_copy(device.description, sizeof device.description, "a server that is not answering");
    end_config_address(end, device.address);
    if (device.description[0])
        take(context, &device);
}
