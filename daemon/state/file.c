#include "state/file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include "config/decode.h"

#define NAME "state.json"

/* This empty file tells that the state file holds a volume, even if nothing of that can be read any
 * more. */
#define VOLUME_MARKER "has-volumes"

#define MAX_MIB 16
#define MAX_BYTES ((size_t)MAX_MIB * 1024 * 1024)
#define MAX_DAMAGED_FILES 100

/* Returns the file's text, which the caller frees, or NULL if there is no file. One that cannot be
 * used gives an empty text, which counts as damaged, and sets `trouble`. */
static char *read_file(const char *folder, size_t *size, struct message *trouble)
{
    char path[PATH_MAX + sizeof NAME];
    snprintf(path, sizeof path, "%s/" NAME, folder);
    *size = 0;
    if (access(path, F_OK))
        return NULL;
    char *text = decode_read_file(path, MAX_BYTES, size, &(struct message){""});
    if (text && *size <= MAX_BYTES)
        return text;
    if (text)
        message_set(trouble, "is larger than %d MiB, the limit for a state file", MAX_MIB);
    else
        message_set(trouble, "cannot be read");
    free(text);
    *size = 0;
    return strdup("");
}

enum state_health state_file_load(const char *folder, struct state *state, struct message *why)
{
    struct message trouble = {""}, cause = {""};
    size_t size;
    char *text = read_file(folder, &size, &trouble);
    char marker[PATH_MAX + sizeof VOLUME_MARKER];
    snprintf(marker, sizeof marker, "%s/" VOLUME_MARKER, folder);
    enum state_health health =
        text ? state_parse(state, text, size, access(marker, F_OK) == 0, &cause) : STATE_GOOD;
    message_set(why, "%s/" NAME " %s", folder, trouble.text[0] ? trouble.text : cause.text);
    free(text);
    return health;
}

/* Makes the folder and all above it. A failure shows when the folder is opened. */
static void make_folders(const char *folder)
{
    char path[PATH_MAX];
    for (const char *end = folder; *end && (end = strchrnul(end + 1, '/'));) {
        snprintf(path, sizeof path, "%.*s", (int)(end - folder), folder);
        mkdir(path, 0700);
    }
}

/* Renames the file to state.json.damaged, with a number after that if the name is taken. */
static bool keep_damaged(int folder)
{
    char name[sizeof NAME + 24] = NAME ".damaged";
    for (unsigned n = 2; n <= MAX_DAMAGED_FILES && faccessat(folder, name, F_OK, 0) == 0; n++)
        snprintf(name, sizeof name, NAME ".damaged-%u", n);
    return renameat(folder, NAME, folder, name) == 0;
}

/* Writes a new file, syncs it, and renames it over the old one. Returns 0 or a negative errno
 * value. */
static int replace(int folder, const char *text, bool old_is_damaged)
{
    int fd = openat(folder, NAME ".new",
                    O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC, 0600);
    FILE *out = fd < 0 ? NULL : fdopen(fd, "w");
    bool done = out && fprintf(out, "%s\n", text) > 0 && fflush(out) == 0 && fsync(fd) == 0 &&
                (!old_is_damaged || keep_damaged(folder)) &&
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

int state_file_save(const char *folder, const struct state *state)
{
    make_folders(folder);
    int fd = open(folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return -errno;
    if (flock(fd, LOCK_EX | LOCK_NB) && errno == EAGAIN) {
        close(fd);
        return -EAGAIN;
    }
    size_t size;
    enum state_health health;
    char *old_text = read_file(folder, &size, &(struct message){""});
    char *text = state_format(state, old_text, size, &health);
    int error = health == STATE_LATER ? -EPROTONOSUPPORT
                : text                ? replace(fd, text, health == STATE_DAMAGED)
                                      : -ENOMEM;
    if (!error && state_has_volumes(state))
        mknodat(fd, VOLUME_MARKER, S_IFREG | 0600, 0);
    free(old_text);
    free(text);
    close(fd);
    return error;
}
