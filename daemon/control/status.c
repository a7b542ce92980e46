#include "control/status.h"

#include <math.h>
#include <stdlib.h>

#include "config/settings.h"
#include "control/metrics.h"
#include "design/plan.h"
#include "policy/bridge_status.h"

/* Adds the metrics of one end; or, for SIDES, those of the bridge as a whole. */
static void add_metrics(json_t *object, const struct readings *r, enum side side)
{
    for (const struct metric *m = metrics; m->json_key; m++) {
        if (m->per_end != (side < SIDES))
            continue;
        double value = metric_value(m, r, side) * m->json_factor;
        json_object_set_new(object, m->json_key,
                            m->type == METRIC_FLAG    ? json_boolean(value != 0)
                            : m->type == METRIC_GAUGE ? json_real(round(value * 1e6) / 1e6 + 0.0)
                                                      : json_integer((json_int_t)value));
    }
}

/* Returns the file's value of each live setting that `set` has changed. */
static json_t *changes_json(const struct bridge *b)
{
    json_t *changes = json_object();
    for (const struct setting *s = settings; s->key; s++) {
        if (!(s->flags & SETTING_LIVE) || !setting_differs(s, &b->base, &b->config))
            continue;
        char *value = setting_text(s, &b->base);
        json_object_set_new(changes, s->key, json_string(value));
        free(value);
    }
    return changes;
}

static const char *time_source(const struct bridge *b, enum side side)
{
    const struct link_memory *link = supervised_bridge_of(b)->link.memory;
    if (!end_is_running(b->sides[side].end))
        return "";
    if (link && link->report.one_clock)
        return "frames";
    return b->sides[side].end->status.by_pointer ? "pointer" : "wake-ups";
}

json_t *status_bridge_json(const struct bridge *b)
{
    const struct bridge_config *config = &b->config;
    struct vernier_design design = bridge_config_design(config);
    struct readings r = readings_of(b);
    json_t *object =
        json_pack("{s:s, s:s, s:s, s:s, s:i, s:s, s:s, s:i, s:f, s:b, s:b, s:o}", "name",
                  config->name, "state", bridge_state_name(b->status.state), "reason",
                  b->status.reason.text, "note", b->status.note.text, "channels", (int)b->channels,
                  "quality", presets[config->quality].name, "interpolator", design.interpolator,
                  "oversampling", (int)design.oversampling, "gain_db", config->gain_db, "mute",
                  config->mute, "latency_auto", config->latency_s == 0, "changed", changes_json(b));
    json_object_set_new(object, "added", json_boolean(b->source == SOURCE_ADDED));
    json_object_set_new(object, "total_latency_fixed", json_boolean(b->total_is_fixed));
    json_object_set_new(object, "group", json_string(config->group));
    add_metrics(object, &r, SIDES);
    for (enum side side = FROM; side < SIDES; side++) {
        char address[END_ADDRESS_BYTES];
        end_config_address(&config->end[side], address);
        json_t *end =
            json_pack("{s:s, s:s}", "address", address, "time_source", time_source(b, side));
        add_metrics(end, &r, side);
        json_object_set_new(object, side_name(side), end);
    }
    return object;
}

static json_t *skipped_json(const struct desired *desired)
{
    json_t *all = json_array();
    for (size_t i = 0; i < desired->skipped_count; i++) {
        const struct skipped_card *o = &desired->skipped[i];
        json_array_append_new(all, json_pack("{s:s, s:s, s:s}", "card", o->card, "bridge",
                                             o->bridge, "reason", o->reason));
    }
    return all;
}

json_t *status_json(const struct supervisor *s)
{
    json_t *bridges = json_array();
    for (size_t i = 0; i < s->model.bridge_count; i++)
        json_array_append_new(bridges, status_bridge_json(s->model.bridges[i]));
    return json_pack("{s:o, s:o*}", "bridges", bridges, "left_alone",
                     s->model.config->rule_count ? skipped_json(&s->desired) : NULL);
}
