#include "backend/jack/library.h"

#include <dlfcn.h>
#include <string.h>
#include <sys/mman.h>

#define SONAME "libjack.so.0"

struct jack_library jack;

/* This replaces the C library's mlock(). JACK2 locks all 100 MB of the server's port buffers,
 * which is the slowest part of opening a client. The server keeps them in memory anyway, so it
 * is enough to lock each page when it is first used. */
int mlock(const void *address, size_t length) /* NOLINT: the C library has other names for these */
{
    return mlock2(address, length, MLOCK_ONFAULT);
}

static void say_nothing(const char *text)
{
    (void)text;
}

/* Returns the library's version, or "" for JACK1, which has no function for that. */
static const char *version_of(void *library)
{
    const char *(*version)(void);
    *(void **)&version = dlsym(library, "jack_get_version_string");
    const char *text = version ? version() : NULL;
    return text ? text : "";
}

static bool is_pipewires(void *library)
{
    return library && strstr(version_of(library), "PipeWire");
}

bool jack_library_is_pipewires(void)
{
    static void *library;
    library = library ? library : dlopen(SONAME, RTLD_NOW);
    return is_pipewires(library);
}

/* Opens a JACK library that is not PipeWire's. That one hides the real one by coming earlier in
 * the search path, so the usual folders are tried too. The loader fills in $LIB. */
static void *open_jackds(void)
{
    static const char *const paths[] = {SONAME, "/usr/local/$LIB/" SONAME, "/usr/local/lib/" SONAME,
                                        "/usr/$LIB/" SONAME};
    for (size_t i = 0; i < COUNT(paths); i++) {
        void *library = dlopen(paths[i], RTLD_NOW);
        if (library && !is_pipewires(library))
            return library;
    }
    return NULL;
}

bool library_load(const struct end_config *end, bool takes_any, struct message *why)
{
    static bool loaded;
    if (loaded)
        return true;
    void *library =
        takes_any && jack_library_is_pipewires() ? dlopen(SONAME, RTLD_NOW) : open_jackds();
    if (!library)
        return message_set_end(
            why, end, "cannot be reached %s; install JACK2's, libjack-jackd2-0 on Debian",
            jack_library_is_pipewires() ? "through PipeWire's JACK library, the only one here"
                                        : "without a JACK library");
    const char *missing = NULL;
#define FIND(name)                                        \
    *(void **)&jack.name = dlsym(library, "jack_" #name); \
    missing = jack.name ? missing : #name;
    JACK_FUNCTIONS(FIND)
#undef FIND
    if (missing)
        return message_set_end(why, end, "cannot be reached: the JACK library lacks jack_%s",
                               missing);
    jack.is_jack2 = strncmp(version_of(library), "1.9.", 4) == 0;
    jack.set_error_function(say_nothing);
    jack.set_info_function(say_nothing);
    return loaded = true;
}
