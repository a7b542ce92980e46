#include "jack/server.h"

#include <dirent.h>
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/now.h"

#define SOCKET_FOLDER "/dev/shm" /* fixed when JACK2 is built */
#define PROBE_S 2

#pragma weak jack_get_version_string /* JACK1 has none */

static void say_nothing(const char *text)
{
    (void)text;
}

/* While a client opens, it listens on a socket whose name leaves out the server's. So two clients
 * of one name must take turns. An abstract socket is a lock that dies with its holder. */
static int lock_name(const char *name)
{
    struct sockaddr_un address = {.sun_family = AF_UNIX};
    snprintf(address.sun_path + 1, sizeof address.sun_path - 1, "vernier-%u-%s",
             (unsigned)geteuid(), name);
    int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
    for (unsigned tries = 0; fd >= 0 && tries < 50; tries++) {
        if (bind(fd, (struct sockaddr *)&address, sizeof address) == 0)
            break;
        sleep_s(0.02);
    }
    return fd;
}

/* A server's socket is jack_NAME_UID_0, or jack_NAME_0 if it is shared with a group. */
static const char *socket_suffix(void)
{
    static char suffix[24];
    snprintf(suffix, sizeof suffix, "_%u_0", (unsigned)getuid());
    return getenv("JACK_PROMISCUOUS_SERVER") ? "_0" : suffix;
}

static pid_t listener_of(const char *server)
{
    char path[PATH_MAX];
    snprintf(path, sizeof path, SOCKET_FOLDER "/jack_%s%s", server, socket_suffix());
    return socket_listener(path);
}

/* Even when it fails, JACK2's jack_client_open() creates and locks a database that all of a user's
 * servers share, and doing that while one starts can deadlock it for good. So a server that is not
 * listening yet is left in peace. Other JACK libraries have neither the database nor the socket. */
static bool is_surely_absent(const char *server)
{
    const char *version = jack_get_version_string ? jack_get_version_string() : NULL;
    if (!version || strncmp(version, "1.9.", 4) != 0 || strpbrk(server, "/\\"))
        return false;
    return listener_of(server) < 0;
}

pid_t server_process(const struct end_config *config)
{
    return listener_of(end_config_server(config));
}

static const char *default_server(void)
{
    return end_config_server(&(struct end_config){0});
}

jack_client_t *server_open_client(const char *server, const char *name, jack_status_t *status)
{
    *status = JackFailure | JackServerFailed;
    if (is_surely_absent(*server ? server : default_server()))
        return NULL;
    jack_set_error_function(say_nothing);
    jack_set_info_function(say_nothing);
    int lock = lock_name(name);
    jack_options_t options = JackNoStartServer | JackUseExactName | (*server ? JackServerName : 0);
    jack_client_t *client = jack_client_open(name, options, status, server);
    if (lock >= 0)
        close(lock);
    return client;
}

static void describe(const char *server, int fd)
{
    char name[32];
    jack_status_t status;
    snprintf(name, sizeof name, "vernierctl-%d", (int)getpid());
    alarm(PROBE_S);
    jack_client_t *client = server_open_client(server, name, &status);
    if (!client)
        return;
    dprintf(fd, "JACK server, %u Hz, period %u", jack_get_sample_rate(client),
            jack_get_buffer_size(client));
    jack_client_close(client);
}

/* In a child, since libjack serves one server to a process, and hangs on a frozen one. */
static void probe(const char *server, device_taker *take, void *context)
{
    struct device device = {.captures = true, .plays = true};
    int ends[2], status = 0;
    if (pipe(ends))
        return;
    pid_t child = fork();
    if (child == 0) {
        describe(server, ends[1]);
        _exit(0);
    }
    close(ends[1]);
    ssize_t got = read(ends[0], device.description, sizeof device.description - 1);
    close(ends[0]);
    if (child > 0)
        waitpid(child, &status, 0);
    if (got <= 0 && WIFSIGNALED(status) && WTERMSIG(status) == SIGALRM)
        text_copy(device.description, sizeof device.description, "JACK server, not answering");
    snprintf(device.address, sizeof device.address, "jack%s%s", *server ? ":" : "", server);
    if (device.description[0])
        take(context, &device);
}

void server_list(device_taker *take, void *context)
{
    const char *suffix = socket_suffix();
    if (strcmp(default_server(), "default") == 0)
        probe("", take, context); /* PipeWire has no socket to be found by */

    struct dirent **entries = NULL;
    int count = scandir(SOCKET_FOLDER, &entries, NULL, alphasort);
    for (int i = 0; i < count; i++) {
        char *name = entries[i]->d_name;
        size_t length = strlen(name), stem = length - strlen(suffix);
        if (entries[i]->d_type == DT_SOCK && length > strlen(suffix) + 5 &&
            strncmp(name, "jack_", 5) == 0 && strcmp(name + stem, suffix) == 0) {
            name[stem] = '\0';
            if (strcmp(name + 5, "default") != 0 || strcmp(default_server(), "default") != 0)
                probe(name + 5, take, context);
        }
        free(entries[i]);
    }
    free(entries);
}
