#include "control/commands.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/log.h"
#include "config/settings.h"
#include "config/words.h"
#include "control/status.h"
#include "recording/format.h"

static json_t *reply_done(void)
{
    return json_pack("{s:b}", "ok", true);
}

static json_t *apply_overrides(struct fleet *fleet)
{
    fleet->is_stale = true;
    fleet_tend(fleet);
    return reply_done();
}

static json_t *do_status(struct commanded *s, struct request *request, struct hold *hold)
{
    (void)request, (void)hold;
    return status_json(s->fleet);
}

static json_t *do_metrics(struct commanded *s, struct request *request, struct hold *hold)
{
    (void)request, (void)hold;
    char *text = status_prometheus(s->fleet);
    json_t *reply = json_pack("{s:s}", "metrics", text);
    free(text);
    return reply;
}

static json_t *do_reload(struct commanded *s, struct request *request, struct hold *hold)
{
    (void)request;
    char *errors = s->reload(s);
    if (!errors) {
        *hold = (struct hold){.is_set = true};
        return reply_done();
    }
    json_t *reply = reply_error(text_trim(errors));
    free(errors);
    return reply;
}

static void log_change(const struct bridge *b, const struct bridge_config *next)
{
    struct message changes = {""};
    for (const struct setting *s = settings; s->key; s++) {
        if (!(s->flags & SETTING_LIVE) || !setting_differs(s, &b->current, next))
            continue;
        char *value = setting_text(s, next);
        message_add(&changes, " %s=%s", s->key, value ? value : "");
        free(value);
    }
    if (changes.text[0])
        log_line(LOG_LEVEL_INFO, "bridge %s: set%s", next->name, changes.text);
}

static json_t *do_set(struct commanded *s, struct request *request, struct hold *hold)
{
    struct message error;
    struct bridge *b = fleet_find(s->fleet, request->words[1], &error);
    if (!b)
        return reply_error(error.text);
    struct bridge_config next = b->current;
    if (!settings_change(&next, request->words + 2, request->count - 2, &error) ||
        !bridge_can_take(b, &next, &error) ||
        !overrides_set(&s->fleet->overrides, b->key, &next, &error))
        return reply_error(error.text);
    log_change(b, &next);
    json_t *reply = apply_overrides(s->fleet);
    b = fleet_named(s->fleet, next.name); /* its card may have gone just now */
    *hold = (struct hold){.serial = b ? b->serial : 0, .is_set = true};
    text_copy(hold->bridge, sizeof hold->bridge, next.name);
    return reply;
}

static bool add_bridge(struct fleet *f, const struct bridge_config *config, struct message *error)
{
    if (fleet_named(f, config->name))
        return message_set(error, "there is a bridge \"%s\" already", config->name);
    if (f->count == MAX_BRIDGES)
        return message_set(error, "there are %d bridges already, which is the limit", MAX_BRIDGES);
    if (f->leaving_count + f->count >= FLEET_MAX_LEAVING)
        return message_set(error, "earlier bridges are still stopping; try again shortly");
    return overrides_add(&f->overrides, config, error);
}

/* A name may hold "=", but not after a key. */
static bool is_setting(const char *word)
{
    char key[32];
    snprintf(key, sizeof key, "%.*s", (int)strcspn(word, "="), word);
    return strchr(word, '=') &&
           (strcasecmp(key, "name") == 0 || setting_find(key, &(struct message){""}));
}

static json_t *do_add(struct commanded *s, struct request *request, struct hold *hold)
{
    static struct bridge_config others[MAX_BRIDGES];
    struct bridge_config config;
    struct message error;
    char *text = NULL;
    size_t size, first = is_setting(request->words[1]) ? 1 : 2;
    (void)hold;
    FILE *errors = open_memstream(&text, &size);
    if (!errors)
        return reply_error("out of memory");
    for (size_t i = 0; i < s->fleet->count; i++)
        others[i] = s->fleet->bridges[i]->current;
    bool good = bridge_config_from_words(&config, first == 2 ? request->words[1] : NULL,
                                         request->words + first, request->count - first, others,
                                         s->fleet->count, errors);
    fclose(errors);
    bool added =
        (good || fleet_named(s->fleet, config.name)) && add_bridge(s->fleet, &config, &error);
    if (added)
        log_line(LOG_LEVEL_INFO, "bridge %s: added", config.name);
    json_t *reply = added
                        ? apply_overrides(s->fleet)
                        : reply_error(good || fleet_named(s->fleet, config.name) ? error.text
                                                                                 : text_trim(text));
    if (added && first == 1)
        json_object_set_new(reply, "added", json_string(config.name));
    bridge_config_free_ports(&config);
    free(text);
    return reply;
}

static json_t *do_remove(struct commanded *s, struct request *request, struct hold *hold)
{
    struct message error;
    const struct bridge *b = fleet_find(s->fleet, request->words[1], &error);
    if (!b || !overrides_remove(&s->fleet->overrides, b->key, &error))
        return reply_error(error.text);
    *hold = (struct hold){.is_set = true};
    return apply_overrides(s->fleet);
}

static json_t *do_connections(struct commanded *s, struct request *request, struct hold *hold)
{
    struct recall recall = fleet_recall(s->fleet);
    (void)request, (void)hold;
    return json_pack("{s:o, s:b}", "connections", recall_list(&recall), "remembering",
                     !recall.is_off);
}

static json_t *do_forget(struct commanded *s, struct request *request, struct hold *hold)
{
    struct message error;
    struct recall recall = fleet_recall(s->fleet);
    const char *bridge = request->words[1], *port = request->count > 2 ? request->words[2] : NULL;
    size_t count = recall_forget(&recall, bridge, port);
    (void)hold;
    fleet_tend(s->fleet);
    if (count || (!port && fleet_named(s->fleet, bridge)))
        return json_pack("{s:b, s:I}", "ok", true, "forgotten", (json_int_t)count);
    message_set(&error, "no connection is remembered for the bridge \"%.128s\"", bridge);
    if (port)
        message_add(&error, " and the port \"%.256s\"", port);
    message_add(&error, "; `vernierctl connections` lists those that are");
    return reply_error(error.text);
}

/* The cycles from the given numbers on, and the numbers to ask for next. */
static json_t *do_record(struct commanded *s, struct request *request, struct hold *hold)
{
    struct message error = {"out of memory"};
    const struct bridge *b = fleet_find(s->fleet, request->words[1], &error);
    char *lines = NULL;
    size_t size;
    uint64_t next[SIDES], cycles = 0, passed = 0;
    FILE *out = b ? open_memstream(&lines, &size) : NULL;
    (void)hold;
    if (!out)
        return reply_error(error.text);
    struct link_settings link = bridge_link_settings(b);
    recording_print_settings(out, &link);
    for (enum side side = FROM; side < SIDES; side++) {
        const struct trace *trace = &b->memory->worker[side].trace;
        uint64_t first = strtoull(request->words[2 + side], NULL, 10);
        next[side] = first = first > trace->written ? 0 : first; /* the bridge is a new one */
        for (struct cycle cycle, last = {0}; trace_take(trace, &next[side], &cycle); cycles++)
            recording_print_cycle(out, side, &cycle, &last);
        passed += next[side] - first;
    }
    fclose(out);
    json_t *reply =
        json_pack("{s:s, s:I, s:I, s:I, s:I, s:o}", "lines", lines, "from", (json_int_t)next[FROM],
                  "to", (json_int_t)next[TO], "cycles", (json_int_t)cycles, "missed",
                  (json_int_t)(passed - cycles), "bridge", status_bridge_json(b));
    free(lines);
    return reply;
}

static const struct command {
    const char *name, *usage;
    size_t min_words, max_words;
    json_t *(*run)(struct commanded *s, struct request *request, struct hold *hold);
} table[] = {
    {"status", "usage: status", 1, 1, do_status},
    {"metrics", "usage: metrics", 1, 1, do_metrics},
    {"reload", "usage: reload", 1, 1, do_reload},
    {"set", "usage: set BRIDGE KEY=VALUE...", 3, MAX_REQUEST_WORDS, do_set},
    {"add", "usage: add [BRIDGE] KEY=VALUE...", 3, MAX_REQUEST_WORDS, do_add},
    {"remove", "usage: remove BRIDGE", 2, 2, do_remove},
    {"connections", "usage: connections", 1, 1, do_connections},
    {"forget", "usage: forget BRIDGE [PORT]", 2, 3, do_forget},
    {"record", "usage: record BRIDGE FROM_CYCLE TO_CYCLE", 4, 4, do_record},
};

static const char *command_name(size_t index)
{
    return index < COUNT(table) ? table[index].name : NULL;
}

static json_t *answer(void *context, struct request *request, struct hold *hold)
{
    struct message error;
    int found = text_find(request->words[0], command_name);
    if (found < 0) {
        message_set_unknown(&error, "command", request->words[0], command_name);
        return reply_error(error.text);
    }
    const struct command *command = &table[found];
    if (request->count < command->min_words || request->count > command->max_words)
        return reply_error(command->usage);
    return command->run(context, request, hold);
}

static bool is_over(void *context, const struct hold *hold)
{
    const struct fleet *fleet = ((const struct commanded *)context)->fleet;
    for (size_t i = 0; i < fleet->count; i++) {
        const struct bridge *b = fleet->bridges[i];
        if (!hold->bridge[0] && !bridge_has_applied(b, b->serial))
            return false;
        if (strcmp(hold->bridge, b->current.name) == 0)
            return bridge_has_applied(b, hold->serial);
    }
    return hold->bridge[0] || !fleet->leaving_count;
}

const struct handler commands = {answer, is_over};
