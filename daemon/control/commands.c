#include "control/commands.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "config/settings.h"
#include "config/words.h"
#include "control/status.h"
#include "policy/bridge_plan.h"
#include "policy/groups.h"
#include "policy/saved_connections.h"
#include "policy/sharing.h"
#include "policy/volume.h"
#include "policy/worker_command.h"
#include "recording/format.h"
#include "supervisor/bridges.h"

/* A request that is being answered. */
struct call {
    struct command_context *context;
    struct supervisor *supervisor;
    char **words; /* the command, and then its arguments */
    size_t count;
    struct hold *hold;
};

static json_t *reply_done(void)
{
    return json_pack("{s:b}", "ok", true);
}

/* Holds the reply back until the change can be heard on this bridge, or on all if the name is
 * empty. */
static json_t *reply_when_applied(const struct call *call, const char *bridge)
{
    call->hold->is_set = true;
    text_copy(call->hold->bridge, sizeof call->hold->bridge, bridge);
    return reply_done();
}

static json_t *do_status(const struct call *call)
{
    struct message error;
    const struct bridge *b =
        call->count > 1 ? supervisor_find(call->supervisor, call->words[1], &error) : NULL;
    if (call->count > 1 && !b)
        return reply_error(error.text);
    return b ? json_pack("{s:[o]}", "bridges", status_bridge_json(b))
             : status_json(call->supervisor);
}

static json_t *do_metrics(const struct call *call)
{
    char *text = status_prometheus(&call->supervisor->model);
    json_t *reply = json_pack("{s:s}", "metrics", text);
    free(text);
    return reply;
}

static json_t *do_reload(const struct call *call)
{
    char *errors = call->context->reload(call->context);
    json_t *reply = errors ? reply_error(text_trim(errors)) : reply_when_applied(call, "");
    free(errors);
    return reply;
}

static void log_change(struct supervisor *s, const struct bridge *b,
                       const struct bridge_config *next)
{
    struct message changes = {""};
    for (const struct setting *setting = settings; setting->key; setting++) {
        if (!(setting->flags & SETTING_LIVE) || !setting_differs(setting, &b->config, next))
            continue;
        char *value = setting_text(setting, next);
        message_add(&changes, " %s=%s", setting->key, value ? value : "");
        free(value);
    }
    if (changes.text[0])
        supervisor_log(s, LOG_LEVEL_INFO, "bridge", next->name, "set%s", changes.text);
}

static json_t *do_set(const struct call *call)
{
    struct supervisor *s = call->supervisor;
    struct message error;
    const struct bridge *b = supervisor_find(s, call->words[1], &error);
    if (!b)
        return reply_error(error.text);
    struct bridge_config next = b->config;
    if (!settings_change(&next, call->words + 2, call->count - 2, &error) ||
        !bridge_can_take(b, &next, &error) || !group_can_take(&s->model, b, &next, &error) ||
        !overrides_set(&s->model.overrides, b->key, &next, &error))
        return reply_error(error.text);
    log_change(s, b, &next);
    supervisor_apply(s);
    return reply_when_applied(call, next.name);
}

/* Tells whether a word is KEY=VALUE. A bridge's name may hold "=" too, but not after a key. */
static bool is_setting(const char *word)
{
    char key[32];
    snprintf(key, sizeof key, "%.*s", (int)strcspn(word, "="), word);
    return strchr(word, '=') &&
           (strcasecmp(key, "name") == 0 || setting_find(key, &(struct message){""}));
}

/* Reads the words of `add` into `config`, and checks that such a bridge can join the others. If
 * not, it writes the reasons to `errors`. The caller frees the config's ports in either case. */
static bool read_addition(const struct call *call, struct bridge_config *config, FILE *errors)
{
    static struct bridge_config others[MAX_BRIDGES];
    const struct model *m = &call->supervisor->model;
    struct message error;
    size_t first = is_setting(call->words[1]) ? 1 : 2;
    for (size_t i = 0; i < m->bridge_count; i++)
        others[i] = m->bridges[i]->config;
    if (!bridge_config_from_words(config, first == 2 ? call->words[1] : NULL, call->words + first,
                                  call->count - first, others, m->bridge_count, errors))
        return false;
    if (supervisor_find(call->supervisor, config->name, NULL))
        message_set(&error, "there is a bridge \"%s\" already", config->name);
    else if (m->bridge_count == MAX_BRIDGES)
        message_set(&error, "there are %d bridges already, which is the limit", MAX_BRIDGES);
    else if (!bridges_have_room(call->supervisor))
        message_set(&error, "earlier bridges are still stopping; try again shortly");
    else if (sharing_check(&m->cards, config, others, m->bridge_count, &error))
        return true;
    fputs(error.text, errors);
    return false;
}

static json_t *do_add(const struct call *call)
{
    struct bridge_config config;
    struct message error;
    char *text = NULL;
    size_t size;
    FILE *errors = open_memstream(&text, &size);
    if (!errors)
        return reply_error("out of memory");
    bool is_good = read_addition(call, &config, errors);
    fclose(errors);
    json_t *reply;
    if (is_good && overrides_add(&call->supervisor->model.overrides, &config, &error)) {
        supervisor_log(call->supervisor, LOG_LEVEL_INFO, "bridge", config.name, "added");
        supervisor_apply(call->supervisor);
        reply = reply_done();
        if (is_setting(call->words[1])) /* the user has yet to learn its name */
            json_object_set_new(reply, "added", json_string(config.name));
    } else {
        reply = reply_error(is_good ? error.text : text_trim(text));
    }
    bridge_config_free_ports(&config);
    free(text);
    return reply;
}

static json_t *do_remove(const struct call *call)
{
    struct message error;
    const struct bridge *b = supervisor_find(call->supervisor, call->words[1], &error);
    if (!b || !overrides_remove(&call->supervisor->model.overrides, b->key, &error))
        return reply_error(error.text);
    supervisor_apply(call->supervisor);
    return reply_when_applied(call, "");
}

/* The change takes effect even if it cannot be saved, since it may be a lowering
 * that cannot wait. */
static json_t *do_volume(const struct call *call)
{
    struct supervisor *s = call->supervisor;
    struct message error;
    struct volume_target target;
    struct volume_change change;
    bool changes = call->count > 2;
    if (!volume_target_find(&s->model, call->words[1], &target, &error) ||
        (changes && !volume_parse_change(call->words[2], &change, &error)))
        return reply_error(error.text);
    if (changes) {
        volume_change(&s->model, &target, change);
        supervisor_apply(s);
    }
    int failure = changes ? supervisor_save(s) : 0;
    if (failure && failure != -EAGAIN) {
        message_set(
            &error,
            "the volume is changed, but cannot be saved in %s: %s; a restart would undo the change",
            os_state_folder() ? os_state_folder() : "$STATE_DIRECTORY", strerror(-failure));
        return reply_error(error.text);
    }
    json_t *reply = changes
                        ? reply_when_applied(call, target.bridge ? target.bridge->config.name : "")
                        : reply_done();
    json_t *volumes = json_array();
    for (size_t i = 0; i < s->model.bridge_count; i++) {
        const struct bridge *b = s->model.bridges[i];
        if (volume_target_has(&target, b))
            json_array_append_new(volumes, json_pack("{s:s, s:f, s:f, s:b}", "name", b->config.name,
                                                     "volume_db", b->volume.db, "volume_percent",
                                                     volume_percent_of(b->volume.db),
                                                     "volume_muted", b->volume.is_muted));
    }
    json_object_set_new(reply, "volumes", volumes);
    return reply;
}

static json_t *do_connections(const struct call *call)
{
    const struct model *m = &call->supervisor->model;
    json_t *all = json_array();
    for (size_t i = 0; i < m->state.count; i++) {
        const struct record *record = &m->state.records[i];
        for (size_t k = 0;
             record->table == TABLE_CONNECTIONS && k < record->value.connections.count; k++) {
            struct listed_connection c =
                saved_connection_describe(m, record->key, &record->value.connections.items[k]);
            json_array_append_new(all,
                                  json_pack("{s:s, s:s, s:s, s:s}", "bridge", c.bridge, "server",
                                            c.server, "own_port", c.own_port, "port", c.port));
        }
    }
    return json_pack("{s:o, s:b}", "connections", all, "remembering",
                     !m->config->forgets_connections);
}

static json_t *do_forget(const struct call *call)
{
    struct supervisor *s = call->supervisor;
    struct message error;
    const char *bridge = call->words[1], *port = call->count > 2 ? call->words[2] : NULL;
    size_t count = saved_connections_forget(&s->model, bridge, port);
    bool is_known = !port && (groups_forget(&s->model, bridge) || supervisor_find(s, bridge, NULL));
    supervisor_apply(s);
    if (count || is_known)
        return json_pack("{s:b, s:I}", "ok", true, "forgotten", (json_int_t)count);
    message_set(&error, "no connection is remembered for the bridge \"%.128s\"", bridge);
    if (port)
        message_add(&error, " and the port \"%.256s\"", port);
    message_add(&error, "; `vernierctl connections` lists those that are");
    return reply_error(error.text);
}

/* Prints one end's cycles from the number `*next` on, as this bridge's link saw them, and advances
 * the number. Returns how many were printed, and adds those that had been overwritten to `missed`.
 */
static uint64_t print_cycles(FILE *out, const struct bridge *b, enum side side, uint64_t *next,
                             uint64_t *missed)
{
    const struct link_status *link = &b->sides[side].link;
    const struct trace *trace = &supervised_end_of(b->sides[side].end)->memory->trace;
    uint64_t first = *next > trace->written ? 0 : *next, count = 0; /* the end may be a new one */
    *next = first;
    for (struct cycle cycle, last = {0}; trace_take(trace, next, &cycle); count++) {
        cycle.external_latency_s =
            (float)(link->device_latency_s + b->config.end[side].extra_latency_s);
        cycle.behind_clients |= link->behind_clients;
        recording_print_cycle(out, side, &cycle, &last);
    }
    *missed += *next - first - count;
    return count;
}

/* Answers with both ends' cycles from the given numbers on, and with the numbers to
 * ask for next. */
static json_t *do_record(const struct call *call)
{
    struct message error = {"out of memory"};
    const struct bridge *b = supervisor_find(call->supervisor, call->words[1], &error);
    char *lines = NULL;
    size_t size;
    uint64_t next[SIDES], cycles = 0, missed = 0;
    FILE *out = b ? open_memstream(&lines, &size) : NULL;
    if (!out)
        return reply_error(error.text);
    struct link_settings link = bridge_link_settings(b);
    recording_print_settings(out, &link);
    for (enum side side = FROM; side < SIDES; side++) {
        next[side] = strtoull(call->words[2 + side], NULL, 10);
        cycles += print_cycles(out, b, side, &next[side], &missed);
    }
    fclose(out);
    json_t *reply =
        json_pack("{s:s, s:I, s:I, s:I, s:I, s:o}", "lines", lines, "from", (json_int_t)next[FROM],
                  "to", (json_int_t)next[TO], "cycles", (json_int_t)cycles, "missed",
                  (json_int_t)missed, "bridge", status_bridge_json(b));
    free(lines);
    return reply;
}

static const struct command {
    const char *name, *usage;
    size_t min_words, max_words; /* with the command itself */
    json_t *(*run)(const struct call *call);
} table[] = {
    {"status", "usage: status [BRIDGE]", 1, 2, do_status},
    {"metrics", "usage: metrics", 1, 1, do_metrics},
    {"reload", "usage: reload", 1, 1, do_reload},
    {"set", "usage: set BRIDGE KEY=VALUE...", 3, MAX_REQUEST_WORDS, do_set},
    {"add", "usage: add [BRIDGE] KEY=VALUE...", 3, MAX_REQUEST_WORDS, do_add},
    {"remove", "usage: remove BRIDGE", 2, 2, do_remove},
    {"volume", "usage: volume BRIDGE|GROUP [VALUE]", 2, 3, do_volume},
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
    struct command_context *own = context;
    struct message error;
    int found = text_find(request->words[0], command_name);
    if (found < 0) {
        message_set_unknown(&error, "command", request->words[0], command_name);
        return reply_error(error.text);
    }
    const struct command *command = &table[found];
    if (request->count < command->min_words || request->count > command->max_words)
        return reply_error(command->usage);
    return command->run(&(struct call){.context = own,
                                       .supervisor = own->supervisor,
                                       .words = request->words,
                                       .count = request->count,
                                       .hold = hold});
}

static bool is_over(void *context, const struct hold *hold)
{
    return supervisor_has_applied(((const struct command_context *)context)->supervisor,
                                  hold->bridge);
}

const struct handler commands = {.answer = answer, .is_over = is_over};
