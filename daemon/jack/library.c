#include "jack/library.h"

#include <dlfcn.h>
#include <stdlib.h>
#include <string.h>

#define SONAME "libjack.so.0"

struct jack_library jack;

static void say_nothing(const char *text)
{
    (void)text;
}

/* JACK1 has no such function. */
static const char *version_of(void *library)
{
    const char *(*version)(void);
    *(void **)&version = dlsym(library, "jack_get_version_string");
    const char *text = version ? version() : NULL;
    return text ? text : "";
}

/* The loader fills in $LIB. Some systems have made PipeWire's their own library. */
static void *open_pipewires(void)
{
    static const char *const paths[] = {"/usr/local/$LIB/pipewire-0.3/jack/" SONAME,
                                        "/usr/$LIB/pipewire-0.3/jack/" SONAME, SONAME};
    for (size_t i = 0; i < COUNT(paths); i++) {
        void *library = dlopen(paths[i], RTLD_NOW);
        if (library && strstr(version_of(library), "PipeWire"))
            return library;
        if (library)
            dlclose(library);
    }
    return NULL;
}

/* A JACK client holds the whole desktop's quantum unless it says otherwise, and a bridge runs from
 * login to logout. The user's own properties come after, and so win. */
static void leave_quantum_free(void)
{
    const char *own = getenv("PIPEWIRE_PROPS");
    char *all;
    own = own ? own + strspn(own, " \t\n") : "";
    bool braced = *own == '{';
    if (asprintf(&all, "{ node.lock-quantum = false %s %s", own + braced, braced ? "" : "}") < 0)
        return;
    setenv("PIPEWIRE_PROPS", all, 1);
    free(all);
}

bool library_load(const struct end_config *end, struct message *why)
{
    static bool loaded;
    if (loaded)
        return true;
    bool wants_pipewire = end->scheme == SCHEME_PIPEWIRE;
    void *library = wants_pipewire ? open_pipewires() : dlopen(SONAME, RTLD_NOW);
    if (!library)
        return fail_end(why, end,
                        "cannot be reached without its JACK library; install the package %s",
                        wants_pipewire ? "pipewire-jack" : "libjack-jackd2-0");
    const char *missing = NULL;
#define FIND(name)                                        \
    *(void **)&jack.name = dlsym(library, "jack_" #name); \
    missing = jack.name ? missing : #name;
    JACK_FUNCTIONS(FIND)
#undef FIND
    if (missing)
        return fail_end(why, end, "cannot be reached: the JACK library lacks jack_%s", missing);
    jack.is_jack2 = strncmp(version_of(library), "1.9.", 4) == 0;
    jack.is_pipewire = strstr(version_of(library), "PipeWire");
    if (jack.is_pipewire)
        leave_quantum_free();
    if (wants_pipewire)
        unsetenv("JACK_DEFAULT_SERVER");
    jack.set_error_function(say_nothing);
    jack.set_info_function(say_nothing);
    return loaded = true;
}
