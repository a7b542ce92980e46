#include "backend/pipewire/library.h"

#include <dlfcn.h>

struct pipewire_library pw;

bool pipewire_load(const struct end_config *end, struct message *why)
{
    static bool loaded;
    if (loaded)
        return true;
    void *library = dlopen("libpipewire-0.3.so.0", RTLD_NOW);
    if (!library)
        return message_set_end(why, end, "cannot be reached without its library, libpipewire-0.3");
    const char *missing = NULL;
#define FIND(name)                                    \
    *(void **)&pw.name = dlsym(library, "pw_" #name); \
    missing = pw.name ? missing : #name;
    PIPEWIRE_FUNCTIONS(FIND)
#undef FIND
    if (missing)
        return message_set_end(why, end, "cannot be reached: its library lacks pw_%s", missing);
    pw.init(NULL, NULL);
    return loaded = true;
}
