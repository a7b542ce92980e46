/* The JACK library, which is JACK2's or JACK1's. It is loaded only when it is needed. */
#ifndef VERNIER_BACKEND_JACK_LIBRARY_H
#define VERNIER_BACKEND_JACK_LIBRARY_H

#include <jack/jack.h>
#include <jack/statistics.h>
#include <jack/thread.h>

#include "backend/backend.h"

/* clang-format off */
#define JACK_FUNCTIONS(X) \
    X(activate) X(client_close) X(client_open) X(client_real_time_priority) X(connect) \
    X(disconnect) X(frames_since_cycle_start) X(free) X(get_buffer_size) X(get_ports) \
    X(get_sample_rate) X(get_xrun_delayed_usecs) X(last_frame_time) X(on_shutdown) X(port_by_id) \
    X(port_by_name) X(port_connected) X(port_flags) X(port_get_all_connections) \
    X(port_get_buffer) X(port_get_latency_range) X(port_name) X(port_register) \
    X(port_set_latency_range) X(port_type) X(recompute_total_latencies) \
    X(set_client_registration_callback) X(set_error_function) X(set_freewheel_callback) \
    X(set_info_function) X(set_latency_callback) X(set_port_connect_callback) \
    X(set_port_registration_callback) X(set_process_callback) X(set_sample_rate_callback) \
    X(set_xrun_callback) X(get_uuid_for_client_name) X(port_unregister)
/* clang-format on */

/* jack.connect is jack_connect, and so on. */
extern struct jack_library {
#define DECLARE(name) __typeof__(jack_##name) *(name);
    JACK_FUNCTIONS(DECLARE)
#undef DECLARE
    bool is_jack2;
} jack;

/* Loads the library, unless that is done. It looks past PipeWire's stand-in for a real one,
 * except with `takes_any`. */
bool library_load(const struct end_config *end, bool takes_any, struct message *why);

#endif
