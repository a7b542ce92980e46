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
#define MAX_BYTES ((size_t)16 * 1024 * 1024)

#define MAX_KEPT 100 /* damaged files */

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

static bool is_twin(json_t *entry)
{
    return json_is_true(entry);
}

static bool is_group(json_t *entry)
{
    json_int_t total_us, hash;
    return json_unpack(entry, "{s:I, s:I, s:I, s:I}", "total_us", &total_us, "member", &hash,
                       "settings", &hash, "periods", &hash) == 0 &&
           total_us > 0 && total_us < 10000000;
}

static const struct {
    const char *name;
    bool (*is_entry)(json_t *entry);
} tables[STATE_TABLES] = {
    {"clocks", is_clock},
    {"connections", is_connections},
    {"twins", is_twin},
    {"groups", is_group},
};

json_t *state_empty(void)
{
    json_t *state = json_pack("{s:i}", "version", STATE_VERSION);
    for (size_t i = 0; i < COUNT(tables); i++)
        json_object_set_new(state, tables[i].name, json_object());
    return state;
}

json_t *state_table(const json_t *state, enum state_table table)
{
    return json_object_get(state, tables[table].name);
}

/* Only the first two tables have always been there. */
static enum state_health take_entries(json_t *state, json_t *read, struct message *why)
{
    json_int_t version = json_integer_value(json_object_get(read, "version"));
    enum state_health verdict = STATE_GOOD;
    if (version > STATE_VERSION) {
        message_set(why, "is from a later version of Vernier");
        return STATE_LATER;
    }
    for (enum state_table i = 0; i < STATE_TABLES; i++) {
        const char *key;
        json_t *table = state_table(read, i), *entry;
        if (version != STATE_VERSION || (!json_is_object(table) && (table || i < TABLE_TWINS))) {
            message_set(why, "is damaged: it lacks its version or a table");
            verdict = STATE_DAMAGED;
        }
        json_object_foreach (table, key, entry) {
            if (tables[i].is_entry(entry)) {
                json_object_set(state_table(state, i), key, entry);
            } else {
                message_set(why, "is damaged at \"%.64s\"", key);
                verdict = STATE_DAMAGED;
            }
        }
    }
    json_object_update_missing(state, read); /* a later release may have added a table */
    return verdict;
}

json_t *state_parse(const char *bytes, size_t size, enum state_health *verdict, struct message *why)
{
    json_error_t error;
    json_t *read = json_loadb(bytes, size, 0, &error), *state = state_empty();
    *verdict = read ? take_entries(state, read, why) : STATE_DAMAGED;
    if (!read)
        message_set(why, "is damaged on line %d: %s", error.line, error.text);
    json_decref(read);
    return state;
}

json_t *state_file_read(const char *folder, enum state_health *verdict, struct message *why)
{
    char path[PATH_MAX + sizeof NAME];
    struct message cause;
    size_t size;
    snprintf(path, sizeof path, "%s/" NAME, folder);
    char *bytes = decode_read_file(path, MAX_BYTES, &size, &cause);
    *verdict = bytes || access(path, F_OK) ? STATE_GOOD : STATE_DAMAGED;
    json_t *state = bytes ? state_parse(bytes, size, verdict, &cause) : state_empty();
    message_set(why, "%s %s", path,
                *verdict == STATE_GOOD ? "is good"
                : bytes                ? cause.text
                                       : "cannot be read");
    free(bytes);
    return state;
}

void state_merge(json_t *state, json_t *changes)
{
    for (enum state_table i = 0; i < STATE_TABLES; i++) {
        const char *key;
        json_t *table = state_table(state, i), *entry;
        json_object_foreach (state_table(changes, i), key, entry) {
            json_object_del(table, key);
            if (!json_is_null(entry))
                json_object_set(table, key, entry);
        }
        while (json_object_size(table) > STATE_MAX_ENTRIES)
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

/* Never in place of one that was kept before. */
static bool keep_damaged(int folder)
{
    char name[sizeof NAME + 24] = NAME ".damaged";
    for (unsigned n = 2; n <= MAX_KEPT && faccessat(folder, name, F_OK, 0) == 0; n++)
        snprintf(name, sizeof name, NAME ".damaged-%u", n);
    return renameat(folder, NAME, folder, name) == 0;
}

static int replace(int folder, const json_t *state, bool is_damaged)
{
    int fd = openat(folder, NAME ".new",
                    O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0600);
    FILE *out = fd < 0 ? NULL : fdopen(fd, "w");
    bool done = out && json_dumpf(state, out, JSON_INDENT(1)) == 0 && fputc('\n', out) > 0 &&
                fflush(out) == 0 && fsync(fd) == 0 && (!is_damaged || keep_damaged(folder)) &&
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

int state_file_update(const char *folder, json_t *known, json_t *changes)
{
    enum state_health verdict;
    struct message why;
    make_folders(folder);
    int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return -errno;
    int error = flock(fd, LOCK_EX | LOCK_NB) && errno == EAGAIN ? -EAGAIN : 0;
    json_t *state = error ? NULL : state_file_read(folder, &verdict, &why);
    if (state && verdict != STATE_LATER) {
        for (enum state_table i = 0; i < STATE_TABLES && verdict == STATE_DAMAGED; i++)
            json_object_update_missing(state_table(state, i), state_table(known, i));
        state_merge(state, changes);
        error = replace(fd, state, verdict == STATE_DAMAGED);
    }
    json_decref(state);
    close(fd);
    return error;
}
