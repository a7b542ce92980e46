#include "jack/server.h"

#include <dirent.h>
#include <math.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include "common/now.h"
#include "endpoint/sockets.h"

#define PROBE_S 2
/* JACK2 waits 5 s for a cycle, and then answers as if the name were taken. */
#define SLOW_OPEN_S 2
#define NO_LIBRARY_RETRY_S 2
#define MOST_PIPEWIRE_RETRY_S 10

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

/* Even an open that fails does harm. JACK2's locks a database that all of a user's servers share,
 * which can deadlock one that is starting. PipeWire's asks rtkit for priority, which grants a user
 * only 25 requests in 20 s. */
static bool is_surely_absent(const struct end_config *end)
{
    return (jack.is_jack2 && jack_listener(end) < 0) ||
           (jack.is_pipewire && pipewire_listener(end) < 0);
}

void server_explain_absence(const struct end_config *end, enum side side, struct message *why)
{
    char path[PATH_MAX];
    fail_end(why, end, "is not running, or not for this user");
    if (!jack.is_pipewire && !end->address[0] && pipewire_socket_path(end, path))
        message_add(why, "; PipeWire is, and \"%s = pipewire\" reaches it", side_name(side));
}

jack_client_t *server_open_client(const struct end_config *end, enum side side, struct message *why,
                                  double *retry_s)
{
    static double pipewire_retry_s = 0.5;
    jack_status_t status = 0;
    if (!library_load(end, why)) {
        *retry_s = NO_LIBRARY_RETRY_S;
        return NULL;
    }
    if (is_surely_absent(end)) {
        server_explain_absence(end, side, why);
        *retry_s = RETRY_WHEN_NUDGED;
        return NULL;
    }
    int lock = lock_name(end->client_name);
    double since_s = now_s();
    jack_options_t options =
        JackNoStartServer | JackUseExactName | (end->address[0] ? JackServerName : 0);
    jack_client_t *client = jack.client_open(end->client_name, options, &status, end->address);
    if (lock >= 0)
        close(lock);
    if (client)
        return client;
    if (jack.is_pipewire)
        *retry_s = pipewire_retry_s = fmin(2 * pipewire_retry_s, MOST_PIPEWIRE_RETRY_S);
    if (status & JackServerFailed || is_surely_absent(end))
        server_explain_absence(end, side, why);
    else if (now_s() - since_s > SLOW_OPEN_S)
        fail_end(why, end, "takes no new client, as when it has lost its sound card; restart it");
    else if (jack.is_pipewire && !(status & JackNameNotUnique))
        fail_end(why, end, "did not take the client; see PipeWire's log");
    else
        fail_end(why, end, "refuses a client named \"%s\"; if that name is taken, set %s_name",
                 end->client_name, side_name(side));
    return NULL;
}

static void describe(struct end_config *end, int fd)
{
    struct message why;
    snprintf(end->client_name, sizeof end->client_name, "vernierctl-%d", (int)getpid());
    alarm(PROBE_S);
    jack_client_t *client = server_open_client(end, TO, &why, &(double){0});
    if (client) {
        dprintf(fd, "%s, %u Hz, period %u", jack.is_pipewire ? "PipeWire" : "JACK server",
                jack.get_sample_rate(client), jack.get_buffer_size(client));
        jack.client_close(client);
    } else if (end->scheme == SCHEME_PIPEWIRE) {
        dprintf(fd, "%s", why.text);
    }
}

/* In a child, since libjack serves one server to a process, and hangs on a frozen one. */
static void probe(enum scheme scheme, const char *server, device_taker *take, void *context)
{
    struct end_config end = {.kind = END_JACK, .scheme = scheme};
    struct device device = {.captures = true, .plays = true};
    int ends[2], status = 0;
    text_copy(end.address, sizeof end.address, server);
    if (pipe(ends))
        return;
    pid_t child = fork();
    if (child == 0) {
        describe(&end, ends[1]);
        _exit(0);
    }
    close(ends[1]);
    ssize_t got = read(ends[0], device.description, sizeof device.description - 1);
    close(ends[0]);
    if (child > 0)
        waitpid(child, &status, 0);
    if (got <= 0 && WIFSIGNALED(status) && WTERMSIG(status) == SIGALRM)
        text_copy(device.description, sizeof device.description, "a server that is not answering");
    end_config_address(&end, device.address);
    if (device.description[0])
        take(context, &device);
}

void server_list(device_taker *take, void *context)
{
    const char *suffix = jack_socket_suffix();
    bool plain_is_default = strcmp(end_config_server(&(struct end_config){0}), "default") == 0;
    if (plain_is_default) /* it may be a library's that has no such socket */
        probe(SCHEME_JACK, "", take, context);

    struct dirent **entries = NULL;
    int count = scandir(JACK_SOCKET_FOLDER, &entries, NULL, alphasort);
    for (int i = 0; i < count; i++) {
        char *name = entries[i]->d_name;
        size_t length = strlen(name), stem = length - strlen(suffix);
        if (entries[i]->d_type == DT_SOCK && length > strlen(suffix) + 5 &&
            strncmp(name, "jack_", 5) == 0 && strcmp(name + stem, suffix) == 0) {
            name[stem] = '\0';
            if (!plain_is_default || strcmp(name + 5, "default") != 0)
                probe(SCHEME_JACK, name + 5, take, context);
        }
        free(entries[i]);
    }
    free(entries);
    if (pipewire_listener(&(struct end_config){0}) >= 0)
        probe(SCHEME_PIPEWIRE, "", take, context);
}
