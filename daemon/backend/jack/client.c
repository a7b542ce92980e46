#include "backend/jack/client.h"

#include <dirent.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "backend/sockets.h"
#include "common/now.h"

/* An open that takes this long has waited for a cycle in vain. JACK2 then answers as if the name
 * were taken. */
#define SLOW_OPEN_S 2
#define NO_LIBRARY_RETRY_S 2

/* Takes a lock on a client's name, and returns the descriptor that holds it. While a client
 * opens, it listens on a socket whose name leaves out the server's, so two clients of one name
 * must take turns. An abstract socket makes a lock that dies with its holder. */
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

/* Tells whether it is pointless to try an open. Even a failed one does harm: JACK2 locks a
 * database that all of a user's servers share, which can deadlock one that is starting. */
static bool is_surely_absent(const struct end_config *end)
{
    return jack.is_jack2 && jack_listener(end) < 0;
}

/* Tells whether a running server is JACK1's while the library is JACK2's, or the reverse. */
static bool is_of_other_jack(const struct end_config *end)
{
    return (jack_listener(end) >= 0) != jack.is_jack2;
}

void server_explain_absence(const struct backend_host *host, struct message *why)
{
    const struct end_config *end = host->config;
    char path[PATH_MAX];
    host->status->end.open_error = OPEN_ERROR_ABSENT;
    if (jackd_runs(end) && is_of_other_jack(end)) {
        message_set_end(why, end, "is JACK%d's, which the installed JACK library cannot reach",
                        jack.is_jack2 ? 1 : 2);
        return;
    }
    message_set_end(why, end, "is not running, or not for this user");
    if (!end->address[0] &&
        pipewire_socket_path(&(struct end_config){.scheme = SCHEME_PIPEWIRE}, path) &&
        !host->spec->is_of_card)
        message_add(why, "; PipeWire is, and \"%s = pipewire\" reaches it", side_name(host->side));
}

jack_client_t *server_open_client(const struct backend_host *host, struct message *why,
                                  double *retry_s)
{
    const struct end_config *end = host->config;
    jack_status_t status = 0;
    host->status->end.open_error = OPEN_ERROR_OTHER;
    host->status->end.is_pipewire = false;
    if (!library_load(end, false, why)) {
        *retry_s = NO_LIBRARY_RETRY_S;
        return NULL;
    }
    if (is_surely_absent(end)) {
        server_explain_absence(host, why);
        *retry_s = RETRY_ON_EVENT;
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
    /* JACK1 does not say that it found no server. */
    if (status & JackServerFailed || !jackd_runs(end) || is_of_other_jack(end)) {
        server_explain_absence(host, why);
    } else if (now_s() - since_s > SLOW_OPEN_S) {
        message_set_end(why, end,
                        "takes no new client, as when it has lost its sound card; restart it");
    } else {
        message_set_end(why, end, "refuses a client named \"%s\"", end->client_name);
        advise(why, host->spec->is_of_card, "; if that name is taken, set %s_name",
               side_name(host->side));
    }
    return NULL;
}

/* Writes a server's line for `vernierctl devices`. */
static void describe(struct backend_host *host, int fd)
{
    struct message why;
    jack_client_t *client = server_open_client(host, &why, &(double){0});
    if (client) {
        dprintf(fd, "JACK server, %u Hz, period %u", jack.get_sample_rate(client),
                jack.get_buffer_size(client));
        jack.client_close(client);
    } else if (jackd_runs(host->config)) {
        dprintf(fd, "%s", why.text);
    }
}

static void probe(const char *name, device_taker *take, void *context)
{
    struct end_config end = {.kind = END_SERVER};
    if (strcmp(name, "default") != 0 || strcmp(end_config_server(&end), name) != 0)
        text_copy(end.address, sizeof end.address, name);
    if (jackd_runs(&end))
        list_server(&end, describe, take, context);
}

/* Lists a server for each entry of this type whose name is `prefix`, a server's name, and
 * `suffix`. */
static void list_folder(const char *folder, unsigned char type, const char *prefix,
                        const char *suffix, device_taker *take, void *context)
{
    struct dirent **entries = NULL;
    int count = scandir(folder, &entries, NULL, alphasort);
    for (int i = 0; i < count; i++) {
        char *name = entries[i]->d_name;
        size_t length = strlen(name), stem = length - strlen(suffix);
        if (entries[i]->d_type == type && length > strlen(prefix) + strlen(suffix) &&
            strncmp(name, prefix, strlen(prefix)) == 0 && strcmp(name + stem, suffix) == 0) {
            name[stem] = '\0';
            probe(name + strlen(prefix), take, context);
        }
        free(entries[i]);
    }
    free(entries);
}

void server_list(device_taker *take, void *context)
{
    list_folder(JACK_SOCKET_FOLDER, DT_SOCK, "jack_", jack_socket_suffix(), take, context);
    list_folder(jack1_folder(), DT_DIR, "", "", take, context);
}
