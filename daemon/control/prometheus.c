#include "control/status.h"

#include "control/metrics.h"
#include "design/plan.h"
#include "policy/bridge_status.h"

static void print_family(FILE *out, const char *name, const char *help, bool is_counter)
{
    fprintf(out, "# HELP vernier_%s %s\n# TYPE vernier_%s %s\n", name, help, name,
            is_counter ? "counter" : "gauge");
}

/* Prints a sample's name and its label for the bridge, and leaves the braces open. A bridge's
 * name is printable, so it has no newline to escape. */
static void begin_sample(FILE *out, const char *name, const struct bridge *b)
{
    fprintf(out, "vernier_%s{bridge=\"", name);
    for (const char *at = b->config.name; *at; at++)
        fprintf(out, *at == '"' || *at == '\\' ? "\\%c" : "%c", *at);
    fputc('"', out);
}

/* Prints the two metrics whose values are words, and so go into labels. */
static void print_words(FILE *out, const struct model *model)
{
    print_family(out, "state", "1 for the state that the bridge is in.", false);
    for (size_t i = 0; i < model->bridge_count; i++) {
        for (enum bridge_state state = 0; state < BRIDGE_STATES; state++) {
            begin_sample(out, "state", model->bridges[i]);
            fprintf(out, ",state=\"%s\"} %d\n", bridge_state_name(state),
                    model->bridges[i]->status.state == state);
        }
    }
    print_family(out, "resampler_info", "The resampler in use.", false);
    for (size_t i = 0; i < model->bridge_count; i++) {
        struct vernier_design design = bridge_config_design(&model->bridges[i]->config);
        begin_sample(out, "resampler_info", model->bridges[i]);
        fprintf(out, ",quality=\"%s\",interpolator=\"%s\",oversampling=\"%u\"} 1\n",
                presets[design.quality].name, design.interpolator, design.oversampling);
    }
}

static void print_metric(FILE *out, const struct metric *m, const struct bridge *b,
                         const struct readings *r)
{
    for (enum side side = FROM; side < (m->per_end ? SIDES : TO); side++) {
        begin_sample(out, m->prometheus_name, b);
        if (m->per_end)
            fprintf(out, ",end=\"%s\"", side_name(side));
        fprintf(out, m->type == METRIC_GAUGE ? "} %.9g\n" : "} %.0f\n", metric_value(m, r, side));
    }
}

char *status_prometheus(const struct model *model)
{
    char *text = NULL;
    size_t size;
    FILE *out = open_memstream(&text, &size);
    if (!out)
        return NULL;
    struct readings readings[MAX_BRIDGES];
    for (size_t i = 0; i < model->bridge_count; i++)
        readings[i] = readings_of(model->bridges[i]);
    print_words(out, model);
    for (const struct metric *m = metrics; m->json_key; m++) {
        print_family(out, m->prometheus_name, m->help, m->type == METRIC_COUNTER);
        for (size_t i = 0; i < model->bridge_count; i++)
            print_metric(out, m, model->bridges[i], &readings[i]);
    }
    fclose(out);
    return text;
}
