/* The commands that the daemon answers. */
#include "client/client.h"
#include "client/remote.h"
#include "client/view.h"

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
    json_decref(reply);
    return status;
}
