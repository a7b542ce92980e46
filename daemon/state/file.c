#include "state/file.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "config/decode.h"

#define NAME "state.json"
#define MOST_BYTES ((size_t)16 * 1024 * 1024)

static const char *const tables[] = {"clocks", "connections"};

json_t *state_empty(void)
{
    return json_pack("{s:i, s:{}, s:{}}", "version", STATE_VERSION, tables[0], tables[1]);
}

static bool is_clock(json_t *entry)
{
    json_int_t rate_hz, millihertz;
    return json_unpack(entry, "{s:I, s:I}", "rate_hz", &rate_hz, "millihertz", &millihertz) == 0 &&
           rate_hz >= MIN_RATE_HZ && rate_hz <= MAX_RATE_HZ && millihertz > 990 * rate_hz &&
           millihertz < 1010 * rate_hz;
}

static bool is_connections(json_t *entry)
{
    size_t i;
    json_t *one;
    json_array_foreach (entry, i, one) {
        json_int_t channel;
        const char *port;
        if (json_unpack(one, "{s:I, s:s}", "channel", &channel, "port", &port) || channel < 1 ||
            channel > MAX_CHANNELS)
            return false;
    }
    return json_is_array(entry);
}

static enum state_verdict judge(json_t *state, struct message *why)
{
    json_int_t version = json_integer_value(json_object_get(state, "version"));
    if (version > STATE_VERSION) {
        fail(why, "is from a later version of Vernier");
        return STATE_LATER;
    }
    fail(why, "is damaged: it lacks its version or a table");
    for (size_t i = 0; i < COUNT(tables); i++) {
        const char *key;
        json_t *table = json_object_get(state, tables[i]), *entry;
        if (version != STATE_VERSION || !json_is_object(table))
            return STATE_DAMAGED;
        json_object_foreach (table, key, entry) {
            if (!(i ? is_connections : is_clock)(entry)) {
                fail(why, "is damaged at \"%.64s\"", key);
                return STATE_DAMAGED;
            }
        }
    }
    return STATE_GOOD;
}

json_t *state_parse(const char *bytes, size_t size, enum state_verdict *verdict,
                    struct message *why)
{
    json_error_t error;
    json_t *state = json_loadb(bytes, size, 0, &error);
    *verdict = state ? judge(state, why) : STATE_DAMAGED;
    if (!state)
        fail(why, "is damaged on line %d: %s", error.line, error.text);
    if (*verdict == STATE_GOOD)
        return state;
    json_decref(state);
    return state_empty();
}

json_t *state_file_read(const char *folder, enum state_verdict *verdict, struct message *why)
{
    char path[PATH_MAX + sizeof NAME];
    struct message cause;
    size_t size;
    snprintf(path, sizeof path, "%s/" NAME, folder);
    char *bytes = decode_read_file(path, MOST_BYTES, &size, &cause);
    *verdict = bytes || access(path, F_OK) ? STATE_GOOD : STATE_DAMAGED;
    json_t *state = bytes ? state_parse(bytes, size, verdict, &cause) : state_empty();
    fail(why, "%s %s", path,
         *verdict == STATE_GOOD ? "is good"
         : bytes                ? cause.text
                                : "cannot be read");
    free(bytes);
    return state;
}

void state_merge(json_t *state, json_t *changes)
{
    for (size_t i = 0; i < COUNT(tables); i++) {
        const char *key;
        json_t *table = json_object_get(state, tables[i]), *entry;
        json_object_foreach (json_object_get(changes, tables[i]), key, entry) {
            json_object_del(table, key);
            if (!json_is_null(entry))
                json_object_set(table, key, entry);
        }
        while (json_object_size(table) > STATE_MOST_ENTRIES)
            json_object_del(table, json_object_iter_key(json_object_iter(table)));
    }
}

static void make_folders(const char *folder)
{
    char path[PATH_MAX];
    for (const char *end = folder; *end && (end = strchrnul(end + 1, '/'));) {
        snprintf(path, sizeof path, "%.*s", (int)(end - folder), folder);
        mkdir(path, 0700);
    }
}

static int replace(int folder, const json_t *state)
{
    int fd = openat(folder, NAME ".new",
                    O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0600);
    FILE *out = fd < 0 ? NULL : fdopen(fd, "w");
    bool done = out && json_dumpf(state, out, JSON_INDENT(1)) == 0 && fputc('\n', out) > 0 &&
                fflush(out) == 0 && fsync(fd) == 0 &&
                renameat(folder, NAME ".new", folder, NAME) == 0;
    int error = done ? 0 : errno ? -errno : -EIO;
    if (out)
        fclose(out);
    else if (fd >= 0)
        close(fd);
    if (!done)
        unlinkat(folder, NAME ".new", 0);
    return error;
}

int state_file_update(const char *folder, json_t *changes)
{
    enum state_verdict verdict;
    struct message why;
    make_folders(folder);
    int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return -errno;
    int error = flock(fd, LOCK_EX | LOCK_NB) && errno == EAGAIN ? -EAGAIN : 0;
    json_t *state = error ? NULL : state_file_read(folder, &verdict, &why);
    if (state && verdict != STATE_LATER) {
        state_merge(state, changes);
        error = replace(fd, state);
    }
    json_decref(state);
    close(fd);
    return error;
}
