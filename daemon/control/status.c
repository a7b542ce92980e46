#include "control/status.h"

#include <math.h>
#include <stdlib.h>

#include "config/settings.h"
#include "control/metrics.h"
#include "design/plan.h"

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

/* For each live setting that differs from the file: the file's value. */
static json_t *changes_json(const struct bridge *b)
{
    json_t *changes = json_object();
    for (const struct setting *s = settings; s->key; s++) {
        if (!(s->flags & SETTING_LIVE) || !setting_differs(s, &b->base, &b->current))
            continue;
        char *value = setting_text(s, &b->base);
        json_object_set_new(changes, s->key, json_string(value));
        free(value);
    }
    return changes;
}

static const char *time_source(const struct bridge *b, enum side side)
{
    if (b->child[side].news.health != ENDPOINT_RUNNING)
        return "";
    if (b->memory->link.one_clock)
        return "frames";
    return b->memory->worker[side].endpoint.by_pointer ? "pointer" : "wake-ups";
}

json_t *status_bridge_json(const struct bridge *b)
{
    const struct bridge_config *config = &b->current;
    struct vernier_design design = bridge_config_design(config);
    struct readings r = readings_of(b);
    json_t *object = json_pack(
        "{s:s, s:s, s:s, s:s, s:i, s:s, s:s, s:i, s:f, s:b, s:b, s:o}", "name", config->name,
        "state", bridge_state_name(b->condition.state), "reason", b->condition.reason.text, "note",
        b->condition.note.text, "channels", (int)bridge_channels(b), "quality",
        presets[config->quality].name, "interpolator", design.interpolator, "oversampling",
        (int)design.oversampling, "gain_db", config->gain_db, "mute", config->mute, "latency_auto",
        config->latency_s == 0, "changed", changes_json(b));
    json_object_set_new(object, "added", json_boolean(b->source == SOURCE_ADDED));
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

static json_t *omissions_json(const struct roster *roster)
{
    json_t *all = json_array();
    for (size_t i = 0; i < roster->omission_count; i++) {
        const struct omission *o = &roster->omissions[i];
        json_array_append_new(all, json_pack("{s:s, s:s, s:s}", "card", o->card, "bridge",
                                             o->bridge, "reason", o->reason));
    }
    return all;
}

json_t *status_json(const struct fleet *fleet)
{
    json_t *bridges = json_array();
    for (size_t i = 0; i < fleet->count; i++)
        json_array_append_new(bridges, status_bridge_json(fleet->bridges[i]));
    return json_pack("{s:o, s:o*}", "bridges", bridges, "left_alone",
                     fleet->config->rule_count ? omissions_json(&fleet->roster) : NULL);
}
