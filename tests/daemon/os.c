/* supervisor/os.h and the log, on the fake world. */
#include <errno.h>

#include "daemon/world.h"
#include "support/testing.h"

/* A worker takes this long to fade out. */
#define FADE_S 0.05

static struct fake_worker *child_of(const struct process *p)
{
    require(p->pid && workers[p->socket].pid == p->pid);
    return &workers[p->socket];
}

static struct fake_worker *new_child(struct process *p, bool is_probe)
{
    struct fake_worker *w = workers;
    while (w->pid)
        require(++w < workers + MAX_FAKE_WORKERS);
    *p = (struct process){.pid = ++world.last_pid, .socket = (int)(w - workers)};
    w->pid = p->pid;
    w->is_probe = is_probe;
    w->how = NULL;
    world.needs_turn = true;
    return w;
}

int os_start_worker(struct process *p, const struct end_spec *spec, struct end_memory *memory,
                    size_t own_clock)
{
    struct fake_worker *w = new_child(p, false);
    require(own_clock < MAX_ENDS);
    w->spec = *spec;
    w->memory = memory;
    worker_start(w);
    return 0;
}

/* The probe finds that the system's JACK library is not PipeWire's, says so once, and exits. */
int os_start_probe(struct process *p, const struct end_config *server)
{
    struct fake_worker *w = new_child(p, true);
    require(server->kind == END_SERVER);
    w->has_command = true;
    w->how = "exited with status 0";
    return 0;
}

bool os_send_command(const struct process *p, const struct worker_command *command,
                     const int *link_fds, const struct connection_list *connections)
{
    if (!child_of(p)->how)
        worker_take_command(child_of(p), command, link_fds, connections);
    return true;
}

void os_wake_probe(const struct process *p)
{
    require(child_of(p)->is_probe);
}

bool os_receive(struct process *p, void *message, size_t size)
{
    struct fake_worker *w = child_of(p);
    struct connections *all = w->patchbay.all;
    if (w->is_probe) {
        bool has_message = w->has_command;
        w->has_command = false;
        if (has_message)
            memset(message, 0, size);
        return has_message;
    }
    size_t bytes = worker_status_bytes(&w->status);
    if (all->changes_sent == all->changes_made && memcmp(&w->status, &w->sent, bytes) == 0)
        return false;
    struct worker_status *status = message;
    memcpy(&w->sent, &w->status, bytes);
    memcpy(status, &w->status, bytes);
    while (all->changes_sent != all->changes_made && status->change_count < CHANGES_PER_STATUS)
        status->changes[status->change_count++] =
            all->changes[all->changes_sent++ % MAX_QUEUED_CHANGES];
    return true;
}

bool os_has_ended(struct process *p, struct message *how)
{
    if (child_of(p)->how)
        message_set(how, "%s", child_of(p)->how);
    return child_of(p)->how;
}

void os_forget(struct process *p)
{
    require(child_of(p)->how);
    child_of(p)->pid = 0;
    *p = (struct process){0};
}

void os_terminate(const struct process *p)
{
    child_of(p)->exit_at_s = world.now_s + FADE_S;
}

void os_kill(const struct process *p)
{
    worker_end(child_of(p), "ended: Killed");
}

/* The trace is large, and nothing here reads it, so only the fields before it are cleared. */
struct end_memory *os_end_memory_new(void)
{
    struct end_memory *memory = malloc(sizeof *memory);
    require(memory);
    memset(memory, 0, offsetof(struct end_memory, trace.cycles));
    world.end_memories++;
    return memory;
}

void os_end_memory_free(struct end_memory *memory)
{
    world.end_memories--;
    free(memory);
}

bool os_link_file_new(struct link_file *file, const char *bridge, unsigned channels)
{
    struct fake_link *link = world.links;
    require(*bridge && channels > 0);
    while (link->users)
        require(++link < world.links + MAX_FAKE_LINKS);
    *link = (struct fake_link){.users = 1, .fed_since_s = INFINITY};
    *file = (struct link_file){.fd = (int)(link - world.links), .memory = &link->memory};
    return true;
}

void os_link_file_free(struct link_file *file)
{
    world.links[file->fd].users--;
    file->memory = NULL;
}

size_t os_list_cards(struct sound_card *cards)
{
    size_t count = 0;
    for (const struct fake_card *c = world.cards; c < world.cards + CARDS; c++)
        if (c->is_plugged)
            cards[count++] = c->card;
    return count;
}

struct card_users os_card_users(const struct sound_card *card, const uint32_t our_devices[2],
                                const struct end_config *server,
                                pid_t *server_pid) /* NOLINT(readability-non-const-parameter) */
{
    (void)card, (void)server, (void)server_pid;
    return (struct card_users){.has_ours = our_devices[0] || our_devices[1]};
}

bool os_jackd_runs(const struct end_config *server)
{
    return world.servers[strcmp(server->address, "b") == 0].runs;
}

uint64_t os_reserve_cards(struct reservation_masks masks,
                          double *deadline_s) /* NOLINT(readability-non-const-parameter) */
{
    uint64_t claimed = 0;
    (void)deadline_s;
    world.reserved = masks;
    for (const struct fake_card *c = world.cards; c < world.cards + CARDS; c++)
        claimed |= (uint64_t)c->is_claimed << c->card.number;
    return claimed & masks.wanted;
}

void os_release_all_cards(void)
{
    world.reserved = (struct reservation_masks){0};
}

size_t os_bus_descriptors(struct pollfd *fds)
{
    (void)fds;
    return 0;
}

enum state_health os_load_state(struct state *state, struct message *why)
{
    return world.state_text ? state_parse(state, world.state_text, strlen(world.state_text),
                                          world.had_volumes, why)
                            : STATE_GOOD;
}

int os_save_state(const struct state *state)
{
    enum state_health health;
    if (world.disk_is_full)
        return -ENOSPC;
    char *text = state_format(state, world.state_text,
                              world.state_text ? strlen(world.state_text) : 0, &health);
    if (!text)
        return -EPROTONOSUPPORT;
    free(world.state_text);
    world.state_text = text;
    world.saves++;
    world.had_volumes |= state_has_volumes(state);
    return 0;
}

const char *os_state_folder(void)
{
    return "/state";
}

void log_line(enum log_level level, const char *format, ...)
{
    char line[1024];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(line, sizeof line, format, arguments);
    va_end(arguments);
    if (world.is_verbose)
        printf("%9.3f   %s\n", world.now_s, line);
    size_t length = strlen(world.log);
    length = length + sizeof line + 16 < sizeof world.log ? length : 0;
    snprintf(world.log + length, sizeof world.log - length, "%s: %s\n",
             level == LOG_LEVEL_INFO ? "info" : "warning", line);
}

FILE *log_errors(void)
{
    return stderr;
}
