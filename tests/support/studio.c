#include "support/studio.h"

#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <math.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <unistd.h>

#include "client/remote.h"
#include "common/paths.h"

#define TIMEOUT_S 30
#define TOOL_TIMEOUT_S 15
#define LANES 3
#define COMMAND_BYTES 8192

static void give_up(const char *what)
{
    fprintf(stderr, "cannot set up the virtual cards: %s: %s\n", what, strerror(errno));
    exit(1);
}

static const char *path_of(const struct studio *s, const char *name)
{
    static char path[128];
    snprintf(path, sizeof path, "%s/%s", s->folder, name);
    return path;
}

static FILE *create(const struct studio *s, const char *name)
{
    FILE *file = fopen(path_of(s, name), "w+e");
    if (!file)
        give_up(name);
    return file;
}

struct card *studio_add_card(struct studio *s, const char *name, double ppm)
{
    FILE *file = create(s, name);
    if (ftruncate(fileno(file), sizeof(struct card)))
        give_up(name);
    struct card *card =
        mmap(NULL, sizeof *card, PROT_READ | PROT_WRITE, MAP_SHARED, fileno(file), 0);
    if (card == MAP_FAILED)
        give_up(name);
    fclose(file);
    card_init(card, s->epoch_s, ppm);
    FILE *asound = fopen(path_of(s, "asound.conf"), "ae");
    if (!asound)
        give_up("asound.conf");
    fprintf(asound, "pcm.%s { type driftcard state \"%s\" }\n", name, path_of(s, name));
    fclose(asound);
    return card;
}

/* We are BUILD/tests/NAME. */
static void find_programs(struct studio *s)
{
    char self[sizeof s->programs] = "", path[3 * sizeof self];
    const char *old_path = getenv("PATH");
    if (readlink("/proc/self/exe", self, sizeof self - 1) < 0)
        give_up("/proc/self/exe");
    text_copy(s->programs, sizeof s->programs, dirname(dirname(self)));
    snprintf(path, sizeof path, "%s:%s", s->programs, old_path ? old_path : "/usr/bin:/bin");
    if (!old_path || strncmp(old_path, s->programs, strlen(s->programs)) != 0)
        setenv("PATH", path, 1);
}

/* JACK2 has room for eight servers and frees a killed one's slot only for the same name. So there
 * are a few fixed names, and runs take turns at them. */
static void take_turn(struct studio *s, const char *name)
{
    char path[96];
    unsigned lane = 0;
    for (;; lane = (lane + 1) % LANES) {
        snprintf(path, sizeof path, "/tmp/vernier-%s%u-%u.lock", name, lane, (unsigned)getuid());
        s->lock = open(path, O_RDONLY | O_CREAT | O_CLOEXEC, 0600);
        if (s->lock < 0)
            give_up(path);
        if (flock(s->lock, LOCK_EX | LOCK_NB) == 0)
            break;
        close(s->lock);
        sleep_s(0.01);
    }
    for (enum place place = A; place <= B; place++)
        snprintf(s->servers[place], sizeof s->servers[place], "vernier-%s%u-%c", name, lane,
                 "ab"[place]);
}

void studio_open(struct studio *s, const char *name)
{
    memset(s, 0, sizeof *s);
    take_turn(s, name);
    find_programs(s);
    snprintf(s->folder, sizeof s->folder, "/dev/shm/vernier-%s-XXXXXX", name);
    if (!mkdtemp(s->folder))
        give_up(s->folder);
    text_copy(s->socket, sizeof s->socket, path_of(s, "control"));

    FILE *asound = create(s, "asound.conf");
    struct timespec epoch;
    clock_gettime(CLOCK_MONOTONIC, &epoch);
    fprintf(asound, "pcm_type.driftcard { lib \"%s/tests/driftcard.so\" }\n", s->programs);
    fclose(asound);
    s->epoch_s = (double)epoch.tv_sec;
    for (enum place place = A; place <= B; place++) {
        snprintf(s->device[place], sizeof s->device[place], "card_%c", "ab"[place]);
        s->card[place] = studio_add_card(s, s->device[place], place == A ? 73 : -41);
        s->period_frames[place] = 2048;
    }
    setenv("ALSA_CONFIG_PATH", path_of(s, "asound.conf"), 1);
    setenv("XDG_RUNTIME_DIR", s->folder, 1);
    unsetenv("PIPEWIRE_RUNTIME_DIR");
    unsetenv("PIPEWIRE_REMOTE");
    setenv("STATE_DIRECTORY", s->folder, 1);
    setenv("DBUS_SESSION_BUS_ADDRESS", "unix:path=/nonexistent", 1);
    setenv("DBUS_SYSTEM_BUS_ADDRESS", "unix:path=/nonexistent", 1);
    setenv("JACK_NO_AUDIO_RESERVATION", "1", 1);
    setenv("JACK_NO_START_SERVER", "1", 1);
    unsetenv("JACK_PROMISCUOUS_SERVER");
    unsetenv("NOTIFY_SOCKET");
}

void studio_close(struct studio *s)
{
    studio_stop_daemon(s, SIGTERM);
    for (enum place place = A; place <= B; place++) {
        struct card *card = s->card[place];
        card->unplugged = card->suspended = card->idle = card->busy = false;
        if (s->server_was_killed[place]) /* only a new one clears up after it */
            studio_start_server(s, place, false);
        studio_stop_server(s, place, SIGTERM);
        munmap(card, sizeof *card);
    }
    json_decref(s->status);
    studio_run(s, A, "rm -r %s", s->folder);
    close(s->lock);
}

static pid_t launch(struct studio *s, enum place place, const char *log, const char *format,
                    va_list arguments)
{
    char command[COMMAND_BYTES];
    vsnprintf(command, sizeof command, format, arguments);
    setenv("JACK_DEFAULT_SERVER", s->servers[place], 1);
    return process_start(command, path_of(s, log));
}

pid_t studio_spawn(struct studio *s, enum place place, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    pid_t pid = launch(s, place, "others.log", format, arguments);
    va_end(arguments);
    return pid;
}

/* One of JACK2's tools may hang as it closes, if another client comes just then. */
int studio_run(struct studio *s, enum place place, const char *format, ...)
{
    bool is_tool = strncmp(format, "jack_", strlen("jack_")) == 0;
    int status, tries = 1 + is_tool;
    do {
        va_list arguments;
        unlink(path_of(s, "output"));
        va_start(arguments, format);
        status = process_end_within(launch(s, place, "output", format, arguments), 0,
                                    tries > 1 ? TOOL_TIMEOUT_S : PROCESS_TIMEOUT_S);
        va_end(arguments);
    } while (--tries && status == 128 + SIGKILL);
    read_text(path_of(s, "output"), s->output, sizeof s->output);
    return status;
}

int studio_ctl(struct studio *s, const char *words)
{
    return studio_run(s, A, "vernierctl --socket %s %s", s->socket, words);
}

/* No client may open before this, or it can deadlock the server in their shared database. */
static bool is_listening(const struct studio *s, enum place place)
{
    char path[SOCKET_PATH_BYTES];
    snprintf(path, sizeof path, "/dev/shm/jack_%s_%u_0", s->servers[place], (unsigned)getuid());
    return socket_listener(path) >= 0;
}

bool studio_start_server(struct studio *s, enum place place, bool duplex)
{
    const char *direction = duplex ? "-d" : place == A ? "-C" : "-P";
    s->server_was_killed[place] = false;
    s->server[place] = studio_spawn(
        s, place, "exec jackd -n %s -R -P70 %s -d alsa %s %s -r %u -p %u -n %u", s->servers[place],
        s->server_flags ? s->server_flags : "", direction, s->device[place],
        s->card[place]->rate_hz, s->period_frames[place], s->periods ? s->periods : 3);
    for (double until_s = now_s() + TIMEOUT_S;
         now_s() < until_s && process_is_alive(s->server[place]); sleep_s(0.02))
        if (is_listening(s, place) && studio_run(s, place, "jack_lsp") == 0 &&
            strstr(s->output, "system:"))
            return true;
    studio_run(s, place, "tail -n 20 %s/others.log", s->folder);
    fprintf(stderr, "jackd did not start:\n%s", s->output);
    return false;
}

void studio_stop_server(struct studio *s, enum place place, int signal)
{
    if (s->server[place])
        s->server_was_killed[place] = process_end(s->server[place], signal) > 128;
    s->server[place] = 0;
}

void studio_write_config(struct studio *s, const char *text)
{
    FILE *file = create(s, "vernier.conf");
    fprintf(file, "[daemon]\nsocket = %s\n", s->socket);
    for (; *text; text++) {
        if (*text != '@')
            fputc(*text, file);
        else if (*++text == 'A' || *text == 'B')
            fprintf(file, "jack:%s", s->servers[*text == 'B']);
        else
            fprintf(file, "alsa:card_%c", *text);
    }
    fclose(file);
}

bool studio_start_daemon(struct studio *s)
{
    s->daemon = studio_spawn(s, A, "cd %s && exec vernierd --config vernier.conf 2>>vernierd.log",
                             s->folder);
    for (double until_s = now_s() + TIMEOUT_S; now_s() < until_s && process_is_alive(s->daemon);
         sleep_s(0.01)) {
        studio_field(s, 0, "name");
        if (s->status)
            return true;
    }
    return false;
}

int studio_stop_daemon(struct studio *s, int signal)
{
    int status = process_end(s->daemon, signal);
    s->daemon = 0;
    return status;
}

const json_t *studio_field(struct studio *s, size_t bridge, const char *key)
{
    struct message error;
    json_decref(s->status);
    s->status = remote_ask(s->socket, (char *[]){"status"}, 1, &error);
    return json_object_get(json_array_get(json_object_get(s->status, "bridges"), bridge), key);
}

double studio_number(struct studio *s, size_t bridge, const char *key)
{
    const json_t *value = studio_field(s, bridge, key);
    return json_is_number(value) ? json_number_value(value) : NAN;
}

bool studio_says(struct studio *s, size_t bridge, const char *key, const char *part)
{
    const char *text = json_string_value(studio_field(s, bridge, key));
    return text && strstr(text, part);
}

unsigned studio_logged(struct studio *s, const char *part)
{
    unsigned count = 0;
    read_text(path_of(s, "vernierd.log"), s->output, sizeof s->output);
    for (const char *at = s->output; at && (at = strstr(at, part)); at = strchr(at, '\n'))
        count++;
    return count;
}
