/* libpipewire, loaded when it is needed. Most of its interface is inline, and needs no loading. */
#ifndef VERNIER_BACKEND_PIPEWIRE_LIBRARY_H
#define VERNIER_BACKEND_PIPEWIRE_LIBRARY_H

#include <pipewire/data-loop.h>
#include <pipewire/extensions/metadata.h>
#include <pipewire/filter.h>
#include <pipewire/pipewire.h>

#include "config/config.h"

/* clang-format off */
#define PIPEWIRE_FUNCTIONS(X) \
    X(context_connect) X(context_destroy) X(context_new) X(core_disconnect) \
    X(filter_add_listener) X(filter_add_port) X(filter_connect) X(filter_destroy) \
    X(filter_get_dsp_buffer) X(filter_get_node_id) X(filter_new) X(filter_update_params) X(init) \
    X(loop_destroy) X(loop_new) X(properties_free) X(properties_new_dict) \
    X(proxy_add_listener) X(proxy_add_object_listener) X(proxy_destroy) X(filter_remove_port) \
    X(filter_update_properties) X(context_get_data_loop) X(core_export) X(data_loop_get_loop)
/* clang-format on */

/* pw.init is pw_init, and so on. */
extern struct pipewire_library {
#define DECLARE(name) __typeof__(pw_##name) *(name);
    PIPEWIRE_FUNCTIONS(DECLARE)
#undef DECLARE
} pw;

/* Loads the library, unless that is done. */
bool pipewire_load(const struct end_config *end, struct message *why);

/* Makes a dictionary of an array of struct spa_dict_item. */
#define DICT_OF(array) (&(struct spa_dict){.n_items = COUNT(array), .items = (array)})

#endif
