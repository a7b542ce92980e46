#include "backend/sockets.h"

#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

/* The suffix holds the user's id, unless the server is shared with a group. */
const char *jack_socket_suffix(void)
{
    static char suffix[24];
    snprintf(suffix, sizeof suffix, "_%u_0", (unsigned)getuid());
    return getenv("JACK_PROMISCUOUS_SERVER") ? "_0" : suffix;
}

void jack_socket_path(const struct end_config *end, char path[PATH_MAX])
{
    char name[sizeof end->address];
    text_copy(name, sizeof name, end_config_server(end));
    for (char *slash = name; (slash = strpbrk(slash, "/\\"));)
        *slash = '_';
    snprintf(path, PATH_MAX, JACK_SOCKET_FOLDER "/jack_%s%s", name, jack_socket_suffix());
}

size_t jack_client_files(const struct end_config *end, char pattern[PATH_MAX])
{
    return (size_t)snprintf(pattern, PATH_MAX, JACK_SOCKET_FOLDER "/jack_sem.%u_%s_*",
                            (unsigned)getuid(), end_config_server(end)) -
           1;
}

const char *pipewire_socket_folder(void)
{
    const char *own = getenv("PIPEWIRE_RUNTIME_DIR");
    return own ? own : getenv("XDG_RUNTIME_DIR");
}

bool pipewire_socket_path(const struct end_config *end, char path[PATH_MAX])
{
    const char *name = getenv("PIPEWIRE_REMOTE");
    const char *folders[] = {pipewire_socket_folder(), "/run/pipewire"};
    if (!name || !*name)
        name =
            strcmp(end_config_server(end), "default") != 0 ? end_config_server(end) : "pipewire-0";
    for (size_t i = 0; i < COUNT(folders); i++) {
        snprintf(path, PATH_MAX, "%s/%s", *name == '/' || !folders[i] ? "" : folders[i], name);
        if (access(path, F_OK) == 0)
            return true;
    }
    return false;
}

pid_t jack_listener(const struct end_config *end)
{
    char path[PATH_MAX];
    jack_socket_path(end, path);
    return socket_listener(path);
}

const char *jack1_folder(void)
{
    static char folder[48];
    snprintf(folder, sizeof folder, JACK_SOCKET_FOLDER "/jack-%u", (unsigned)getuid());
    return getenv("JACK_PROMISCUOUS_SERVER") ? JACK_SOCKET_FOLDER "/jack" : folder;
}

static void jack1_socket_path(const struct end_config *end, char path[PATH_MAX])
{
    snprintf(path, PATH_MAX, "%s/%s/jack_0", jack1_folder(), end_config_server(end));
}

/* Each run of a server makes its socket anew. */
uint32_t jack_server_run(const struct end_config *end)
{
    char path[PATH_MAX];
    struct stat st = {0};
    jack_socket_path(end, path);
    if (stat(path, &st)) {
        jack1_socket_path(end, path);
        stat(path, &st);
    }
    return text_hash_on(text_hash(end_config_server(end)), (const char *)&st.st_mtim,
                        sizeof st.st_mtim) |
           1;
}

/* JACK1 logs an error for a connection that says nothing. So its socket is looked up in the
 * kernel's list of those that are open, where a server that was killed leaves none. */
static bool jack1_listens(const struct end_config *end)
{
    char path[PATH_MAX], line[256];
    jack1_socket_path(end, path);
    if (access(path, F_OK))
        return false;
    FILE *sockets = fopen("/proc/net/unix", "re");
    bool is_listed = false;
    while (sockets && !is_listed && fgets(line, sizeof line, sockets))
        is_listed = strstr(line, path);
    if (sockets)
        fclose(sockets);
    return is_listed || socket_listener(path) >= 0; /* it may be in another network namespace */
}

bool jackd_runs(const struct end_config *end)
{
    return jack_listener(end) >= 0 || jack1_listens(end);
}
