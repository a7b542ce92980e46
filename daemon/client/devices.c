/* `vernierctl devices` lists what `from` and `to` can be. */
#include "backend/backend.h"
#include "client/client.h"
#include "client/view.h"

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
    static const char *const keys[] = {"address", "use", "description"};
    static const char *const titles[] = {"ADDRESS", "USE AS", "WHAT"};
    size_t i;
    jack_backend.list(take, list);
    pipewire_backend.list(take, list);
    alsa_backend.list(take, list);
    if (call->json) {
        print_json(list, 0);
        return EXIT_DONE;
    }
    json_array_foreach (list, i, device) {
        bool from = json_is_true(json_object_get(device, "from"));
        bool to = json_is_true(json_object_get(device, "to"));
        json_object_set_new(device, "use",
                            json_string(from && to ? "from, to"
                                        : from     ? "from"
                                                   : "to"));
    }
    if (json_array_size(list))
        view_table(stdout, list, keys, titles, COUNT(keys));
    else
        puts("Found no sound card, and no JACK server or PipeWire running for this user.");
    json_decref(list);
    return EXIT_DONE;
}
