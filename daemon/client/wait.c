/* `vernierctl wait` returns when a bridge is locked, has sound, or is silent. */
#include <string.h>

#include "client/client.h"
#include "client/remote.h"
#include "client/view.h"
#include "common/now.h"

#define INTERVAL_S 0.1

enum condition { LOCKED, SOUND, SILENCE };

static const char *condition_name(size_t index)
{
    static const char *const names[] = {"locked", "sound", "silence"};
    return index < COUNT(names) ? names[index] : NULL;
}

static json_t *find_bridge(const json_t *status, const char *name)
{
    size_t i;
    json_t *bridge;
    json_array_foreach (json_object_get(status, "bridges"), i, bridge)
        if (strcmp(field_text(bridge, "name"), name) == 0)
            return bridge;
    return NULL;
}

/* A bridge that is not there is silent. If the condition does not hold, `why` says what does. */
static bool holds(enum condition condition, const json_t *bridge, struct message *why)
{
    bool has_sound = json_is_true(json_object_get(bridge, "sound"));
    if (!bridge)
        message_set(why, "there is no such bridge");
    else if (condition == LOCKED)
        message_set(why, "it is %s%s%s", field_text(bridge, "state"),
                    *field_text(bridge, "reason") ? ": " : "", field_text(bridge, "reason"));
    else
        message_set(why, has_sound ? "it has sound" : "it is silent");
    if (condition == LOCKED)
        return strcmp(field_text(bridge, "state"), "locked") == 0;
    return has_sound == (condition == SOUND);
}

/* Once it has begun, it waits through a restart of the daemon. An unknown bridge is an error,
 * unless a [cards] section may yet make it. */
int command_wait(const struct invocation *call)
{
    struct message error, why;
    const char *name = call->words[1];
    int condition = text_find(call->words[2], condition_name);
    if (condition < 0) {
        message_set_unknown(&error, "condition", call->words[2], condition_name);
        return print_failure(call, error.text, EXIT_USAGE);
    }
    double until_s = call->seconds > 0 ? now_s() + call->seconds : INFINITY;
    for (bool is_first = true;; is_first = false) {
        json_t *status = remote_ask(call->socket, (char *[]){"status"}, 1, &why);
        const json_t *bridge = find_bridge(status, name);
        bool is_unknown = status && !bridge && !json_object_get(status, "left_alone");
        bool is_hopeless = is_first && (!status || is_unknown);
        bool is_met = status && holds((enum condition)condition, bridge, &why);
        json_decref(status);
        if (is_hopeless || (!is_met && now_s() >= until_s)) {
            message_set(&error, "%s \"%.128s\": %s",
                        is_hopeless ? "cannot wait for" : "gave up waiting for", name, why.text);
            return print_failure(call, error.text, EXIT_REFUSED);
        }
        if (is_met && call->json)
            print_json(json_pack("{s:b}", "ok", true), 0);
        if (is_met)
            return EXIT_DONE;
        sleep_s(INTERVAL_S);
    }
}
