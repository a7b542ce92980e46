#include "main/loop.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "build_info.h"
#include "common/log.h"
#include "config/complete.h"
#include "config/file.h"
#include "config/words.h"
#include "control/commands.h"
#include "control/listener.h"
#include "main/service.h"

struct supervisor {
    struct commanded commanded; /* first, so that a reload finds the rest from it */
    const struct origin *origin;
    const char *config_path; /* for messages */
    struct fleet fleet;
    struct listener listener;
    struct server server;
};

struct config *origin_load(const struct origin *origin, FILE *errors)
{
    return origin->path ? config_load(origin->path, errors)
                        : config_from_words(origin->words, origin->count, errors);
}

/* Takes the config, or frees it. */
static bool adopt(struct supervisor *s, struct config *config, FILE *errors)
{
    struct listener moved = {.fd = -1};
    struct message error = {""};
    bool moves = strcmp(config->socket, s->listener.path) != 0;
    bool can = fleet_can_take(&s->fleet, config, s->config_path, errors);
    if (can && (!moves || listener_open(&moved, config->socket, &error))) {
        fleet_take(&s->fleet, config);
        if (moves) {
            listener_close(&s->listener);
            s->listener = moved;
        }
        fleet_tend(&s->fleet);
        return true;
    }
    if (can)
        error_log_add(&(struct error_log){.path = s->config_path, .out = errors},
                      config->socket_line, "%s", error.text);
    listener_close(&moved);
    config_free(config);
    return false;
}

static char *reload(struct commanded *commanded)
{
    struct supervisor *s = (struct supervisor *)commanded;
    char *text = NULL;
    size_t size;
    FILE *errors = open_memstream(&text, &size);
    if (!errors)
        return strdup("out of memory");
    struct config *config = origin_load(s->origin, errors);
    bool done = config && adopt(s, config, errors);
    fclose(errors);
    if (done) {
        log_line(LOG_LEVEL_INFO, "reloaded %s", s->config_path);
        free(text);
        return NULL;
    }
    fputs(text, log_errors());
    log_line(LOG_LEVEL_ERROR, "not reloaded; all goes on as it was");
    return text;
}

/* Workers inherit the blocked signals. */
static int take_signals(const struct origin *origin)
{
    sigset_t set;
    struct sigaction hangup;
    sigemptyset(&set);
    sigaddset(&set, SIGTERM);
    sigaddset(&set, SIGINT);
    if (origin->path || sigaction(SIGHUP, NULL, &hangup) || hangup.sa_handler != SIG_IGN)
        sigaddset(&set, SIGHUP); /* but not under nohup */
    sigaddset(&set, SIGCHLD);
    sigprocmask(SIG_BLOCK, &set, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGCHLD, SIG_DFL); /* if it came ignored, workers could not be waited for */
    return signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC);
}

/* Returns false when it is time to stop. With no file to read again, SIGHUP means that the terminal
 * has gone. */
static bool handle_signals(struct supervisor *s, int fd)
{
    for (struct signalfd_siginfo info; read(fd, &info, sizeof info) == sizeof info;) {
        if (info.ssi_signo == SIGTERM || info.ssi_signo == SIGINT ||
            (info.ssi_signo == SIGHUP && !s->origin->path))
            return false;
        if (info.ssi_signo == SIGHUP)
            free(reload(&s->commanded));
    }
    return true;
}

static void loop(struct supervisor *s, int signals)
{
    struct service service = {0};
    service_ready(&service);
    do {
        struct pollfd fds[2 + FLEET_MAX_DESCRIPTORS + MAX_CLIENTS] = {{signals, POLLIN, 0},
                                                                      {s->listener.fd, POLLIN, 0}};
        fleet_tend(&s->fleet);
        server_poll(&s->server);
        service_tend(&service, &s->fleet);
        size_t count = 2 + fleet_descriptors(&s->fleet, fds + 2);
        count += server_descriptors(&s->server, fds + count);
        alarm_rest(fds, count);
        if (fds[1].revents)
            server_accept(&s->server, s->listener.fd);
    } while (handle_signals(s, signals));
}

static void shut_down(struct supervisor *s)
{
    service_stopping();
    listener_close(&s->listener);
    server_close(&s->server);
}

int loop_run(const struct origin *origin, struct config *config)
{
    static struct supervisor s;
    s.origin = origin;
    s.config_path = origin->path ? origin->path : "the command line";
    s.listener.fd = -1;
    s.commanded = (struct commanded){&s.fleet, reload};
    server_init(&s.server, &commands, &s.commanded);
    int signals = take_signals(origin);
    if (signals < 0) {
        log_line(LOG_LEVEL_ERROR, "cannot take signals: %s", strerror(errno));
        config_free(config);
        return 1;
    }
    fleet_open(&s.fleet);
    bool started = adopt(&s, config, log_errors());
    if (started) {
        log_line(LOG_LEVEL_INFO, "vernierd " VERSION ": %zu bridge%s%s from %s, %s%s",
                 s.fleet.count, s.fleet.count == 1 ? "" : "s",
                 config->rule_count ? " and [cards]" : "", s.config_path,
                 s.listener.fd < 0 ? "no control socket" : "control socket ", s.listener.path);
        loop(&s, signals);
        shut_down(&s);
    }
    fleet_close(&s.fleet);
    close(signals);
    return started ? 0 : 1;
}
