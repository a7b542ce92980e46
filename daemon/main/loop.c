#include "main/loop.h"

#include <errno.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/signalfd.h>
#include <unistd.h>

#include "build_info.h"
#include "common/now.h"
#include "config/complete.h"
#include "config/file.h"
#include "config/words.h"
#include "control/commands.h"
#include "control/listener.h"
#include "main/service.h"
#include "supervisor/hotplug.h"

/* A worker that is stuck in the kernel cannot even be killed, so stopping waits only this long. */
#define LAST_WORKERS_S 4

/* Another daemon that is writing the state file is waited for this long. */
#define LAST_SAVE_S 1

struct daemon {
    struct command_context commands; /* first, so that a reload can find the rest */
    const struct origin *origin;
    const char *config_path; /* for messages */
    struct supervisor supervisor;
    struct hotplug hotplug;
    struct listener listener;
    struct server server;
    int signals; /* a signalfd */
};

struct config *origin_load(const struct origin *origin, FILE *errors)
{
    return origin->path ? config_load(origin->path, errors)
                        : config_from_words(origin->words, origin->count, errors);
}

/* Listens on the config's socket, if that is not the present one.
 * On failure the present one stays. */
static bool move_socket(struct daemon *d, const struct config *config, FILE *errors)
{
    struct listener moved;
    struct message error;
    if (strcmp(config->socket, d->listener.path) == 0)
        return true;
    if (!listener_open(&moved, config->socket, &error)) {
        error_log_add(&(struct error_log){.path = d->config_path, .out = errors},
                      config->socket_line, "%s", error.text);
        return false;
    }
    listener_close(&d->listener);
    d->listener = moved;
    return true;
}

static char *reload(struct command_context *context)
{
    struct daemon *d = (struct daemon *)context;
    char *text = NULL;
    size_t size;
    FILE *errors = open_memstream(&text, &size);
    if (!errors)
        return strdup("out of memory");
    struct config *config = origin_load(d->origin, errors);
    bool is_good = config &&
                   supervisor_can_reload(&d->supervisor, config, d->config_path, errors) &&
                   move_socket(d, config, errors);
    fclose(errors);
    if (is_good) {
        supervisor_reload(&d->supervisor, config);
        log_line(LOG_LEVEL_INFO, "reloaded %s", d->config_path);
        free(text);
        return NULL;
    }
    config_free(config);
    fputs(text, log_errors());
    log_line(LOG_LEVEL_ERROR, "not reloaded; all goes on as it was");
    return text;
}

/* Blocks the signals that the daemon handles, and returns a signalfd for them. Workers inherit the
 * mask. */
static int take_signals(const struct origin *origin)
{
    sigset_t set;
    struct sigaction hangup;
    sigemptyset(&set);
    sigaddset(&set, SIGTERM);
    sigaddset(&set, SIGINT);
    bool is_under_nohup =
        !origin->path && sigaction(SIGHUP, NULL, &hangup) == 0 && hangup.sa_handler == SIG_IGN;
    if (!is_under_nohup)
        sigaddset(&set, SIGHUP);
    sigaddset(&set, SIGCHLD);
    sigprocmask(SIG_BLOCK, &set, NULL);
    signal(SIGPIPE, SIG_IGN);
    signal(SIGCHLD, SIG_DFL); /* if our parent had it ignored, workers could not be waited for */
    return signalfd(-1, &set, SFD_NONBLOCK | SFD_CLOEXEC);
}

/* Returns false when it is time to stop. With no file to read again, SIGHUP means that the terminal
 * has gone. */
static bool handle_signals(struct daemon *d)
{
    for (struct signalfd_siginfo info; read(d->signals, &info, sizeof info) == sizeof info;) {
        if (info.ssi_signo == SIGTERM || info.ssi_signo == SIGINT ||
            (info.ssi_signo == SIGHUP && !d->origin->path))
            return false;
        if (info.ssi_signo == SIGHUP)
            free(reload(&d->commands));
    }
    return true;
}

static void loop(struct daemon *d)
{
    struct service service = {0};
    service_start(&service, now_s());
    for (;;) {
        struct pollfd fds[3 + SUPERVISOR_MAX_DESCRIPTORS + MAX_CLIENTS] = {
            {d->listener.fd, POLLIN, 0}, {d->signals, POLLIN, 0}, {d->hotplug.fd, POLLIN, 0}};
        double deadline_s = server_poll(&d->server);
        deadline_s = fmin(deadline_s, service_update(&service, &d->supervisor.model, now_s()));
        deadline_s = fmin(deadline_s, fmin(d->supervisor.deadline_s, d->hotplug.rescan_at_s));
        fds[0].fd = d->listener.fd; /* a reload may have moved it */
        size_t count = 3 + supervisor_descriptors(&d->supervisor, fds + 3);
        count += server_descriptors(&d->server, fds + count);
        poll(fds, count, poll_timeout_ms(deadline_s));

        d->supervisor.now_s = now_s();
        if (!handle_signals(d))
            return;
        supervisor_update(&d->supervisor, hotplug_events(&d->hotplug, now_s()), now_s());
        if (fds[0].revents)
            server_accept(&d->server, d->listener.fd);
    }
}

static void shut_down(struct daemon *d)
{
    struct supervisor *s = &d->supervisor;
    service_stopping();
    listener_close(&d->listener);
    server_close(&d->server);
    s->is_stopping = true;
    for (double until_s = now_s() + LAST_WORKERS_S; supervisor_has_children(s) && now_s() < until_s;
         sleep_s(0.005))
        supervisor_update(s, 0, now_s());
    for (double until_s = now_s() + LAST_SAVE_S;
         supervisor_save(s) == -EAGAIN && now_s() < until_s;)
        sleep_s(0.02);
    supervisor_close(s);
    hotplug_close(&d->hotplug);
}

int loop_run(const struct origin *origin, struct config *config)
{
    static struct daemon d;
    const struct model *m = &d.supervisor.model;
    d.origin = origin;
    d.config_path = origin->path ? origin->path : "the command line";
    d.listener.fd = -1;
    d.commands = (struct command_context){.supervisor = &d.supervisor, .reload = reload};
    d.signals = take_signals(origin);
    if (d.signals < 0)
        log_line(LOG_LEVEL_ERROR, "cannot take signals: %s", strerror(errno));
    if (d.signals < 0 || !move_socket(&d, config, log_errors())) {
        config_free(config);
        return 1;
    }
    server_init(&d.server, &commands, &d.commands);
    hotplug_open(&d.hotplug);
    supervisor_open(&d.supervisor, config, now_s());
    supervisor_update(&d.supervisor, hotplug_events(&d.hotplug, now_s()), now_s());
    log_line(LOG_LEVEL_INFO, "vernierd " VERSION ": %zu bridge%s%s from %s, %s%s", m->bridge_count,
             m->bridge_count == 1 ? "" : "s", config->rule_count ? " and [cards]" : "",
             d.config_path, d.listener.fd < 0 ? "no control socket" : "control socket ",
             d.listener.path);
    loop(&d);
    shut_down(&d);
    close(d.signals);
    return 0;
}
