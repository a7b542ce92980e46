/* Lists what `from` and `to` can be. */
#include "client/client.h"
#include "client/view.h"
#include "endpoint/endpoint.h"

static void take(void *list, const struct device *found)
{
    struct device device = *found;
    text_make_printable(device.address);
    text_make_printable(device.description);
    json_array_append_new(list, json_pack("{s:s, s:b, s:b, s:s}", "address", device.address, "from",
                                          device.captures, "to", device.plays, "description",
                                          device.description));
}

int command_devices(const struct invocation *call)
{
    json_t *list = json_array(), *device;
    size_t i, columns = 8;
    jack_endpoint.list(take, list);
    alsa_endpoint.list(take, list);
    if (call->json) {
        print_json(list, 0);
        return EXIT_DONE;
    }
    json_array_foreach (list, i, device) {
        size_t own = text_columns(field_text(device, "address"));
        columns = own > columns ? own : columns;
    }
    if (json_array_size(list))
        printf("%-*s  %-8s  %s\n", (int)columns, "ADDRESS", "USE AS", "WHAT");
    else
        puts("Found no sound card, and no JACK server running for this user.");
    json_array_foreach (list, i, device) {
        const char *address = field_text(device, "address");
        bool from = json_is_true(json_object_get(device, "from"));
        bool to = json_is_true(json_object_get(device, "to"));
        printf("%s%*s  %-8s  %s\n", address, (int)(columns - text_columns(address)), "",
               from && to ? "from, to"
               : from     ? "from"
                          : "to",
               field_text(device, "description"));
    }
    json_decref(list);
    return EXIT_DONE;
}
