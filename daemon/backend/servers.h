/* What the ends on JACK and on PipeWire share. */
#ifndef VERNIER_BACKEND_SERVERS_H
#define VERNIER_BACKEND_SERVERS_H

#include "backend/backend.h"

REALTIME static inline bool format_is_usable(uint32_t rate_hz, uint32_t frames)
{
    return rate_hz >= MIN_RATE_HZ && rate_hz <= MAX_RATE_HZ && frames >= MIN_PERIOD_FRAMES &&
           frames <= MAX_PERIOD_FRAMES;
}

void explain_bad_format(struct message *why, const struct end_config *end, uint32_t rate_hz,
                        uint32_t frames);

/* Outward, our ports report the bridge and all that lies beyond its other end: the least of that
 * for 0, and the most for 1. */
uint32_t host_latency_frames(const struct endpoint_host *host, size_t which, uint32_t rate_hz);

/* Takes the latencies that the server gives for what our ports are connected to. */
void host_tell_outside(const struct endpoint_host *host, const struct wiring *w, double least_s,
                       double most_s);

/* With the ports of the config. */
void host_begin_wiring(const struct endpoint_host *host, struct wiring *w,
                       const struct graph_ops *ops, void *graph);

/* Lists the server with what `describe` writes, unless that is nothing. It runs in a child, since a
 * library may serve one server to a process, and hang on a frozen one. */
void probe_server(const struct end_config *end,
                  void (*describe)(const struct end_config *end, int fd), device_taker *take,
                  void *context);

#endif
