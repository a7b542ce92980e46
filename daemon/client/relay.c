/* The commands that are a single request to the daemon. */
#include "client/client.h"
#include "client/remote.h"
#include "client/view.h"

static void print_connections(const json_t *reply)
{
    static const char *const keys[] = {"bridge", "server", "own_port", "port"};
    static const char *const titles[] = {"BRIDGE", "SERVER", "ITS PORT", "CONNECTED WITH"};
    const json_t *rows = json_object_get(reply, "connections");
    if (json_array_size(rows))
        view_table(stdout, rows, keys, titles, COUNT(keys));
    else
        puts("No connections are remembered.");
    if (json_is_false(json_object_get(reply, "remembering")))
        puts("The config has remember_connections = no, so none is added, or made again.");
}

static void print_volumes(const json_t *volumes)
{
    size_t i;
    const json_t *v;
    json_array_foreach (volumes, i, v)
        printf("%s: %.1f dB, %.0f%%%s\n", field_text(v, "name"), field_number(v, "volume_db"),
               field_number(v, "volume_percent"),
               json_is_true(json_object_get(v, "volume_muted")) ? ", muted" : "");
    if (!json_array_size(volumes))
        puts("No member of the group is there just now.");
}

int command_remote(const struct invocation *call)
{
    struct message error;
    json_t *reply = remote_ask(call->socket, call->words, call->count, &error);
    if (!reply)
        return print_failure(call, error.text, EXIT_REFUSED);
    const char *refusal = json_string_value(json_object_get(reply, "error"));
    const char *text = json_string_value(json_object_get(reply, "metrics"));
    int status = refusal ? print_failure(call, refusal, EXIT_REFUSED) : EXIT_DONE;
    if (!refusal && call->json)
        print_json(json_incref(reply), 10);
    else if (text)
        fputs(text, stdout);
    else if (json_object_get(reply, "bridges"))
        view_status(stdout, reply, terminal_size().columns);
    else if (json_object_get(reply, "connections"))
        print_connections(reply);
    else if (json_object_get(reply, "volumes"))
        print_volumes(json_object_get(reply, "volumes"));
    else if (json_object_get(reply, "forgotten"))
        printf("Forgot %.0f. What is connected now stays so.\n", field_number(reply, "forgotten"));
    else if (json_object_get(reply, "added"))
        printf("Added the bridge \"%s\".\n", field_text(reply, "added"));
    json_decref(reply);
    return status;
}
