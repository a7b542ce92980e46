#include "cards/streams.h"

#include <fcntl.h>
#include <glob.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/paths.h"

#define TEXT_BYTES 1024
#define STREAM_FILE "/proc/asound/card%d/pcm%d%c/sub0/%s"

bool stream_from_name(const char *name, struct stream_id *stream)
{
    char *rest;
    if (strncmp(name, "pcmC", 4) != 0)
        return false;
    stream->card = (int)strtol(name + 4, &rest, 10);
    stream->device = *rest == 'D' ? (int)strtol(rest + 1, &rest, 10) : -1;
    stream->captures = *rest == 'c';
    return stream->device >= 0;
}

/* Finds the line "key   : value" in the text, and returns what follows its colon, or "". */
static const char *value_in(const char *text, const char *key)
{
    for (const char *line = text; line; line = strchr(line, '\n')) {
        line += *line == '\n';
        const char *after = line + strlen(key);
        if (strncmp(line, key, strlen(key)) == 0 && after[strspn(after, " ")] == ':')
            return after + strspn(after, " ") + 1;
    }
    return "";
}

static int64_t number_in(const char *text, const char *key)
{
    return strtoll(value_in(text, key), NULL, 10);
}

static const char *path_of(struct stream_id stream, const char *file, char path[96])
{
    snprintf(path, 96, STREAM_FILE, stream.card, stream.device, stream.captures ? 'c' : 'p', file);
    return path;
}

int stream_open(struct stream_id stream, const char *file)
{
    return open(path_of(stream, file, (char[96]){0}), O_RDONLY | O_CLOEXEC);
}

bool stream_read_status(int fd, struct stream_status *status)
{
    char text[TEXT_BYTES];
    ssize_t got = pread(fd, text, sizeof text - 1, 0);
    text[got > 0 ? got : 0] = '\0';
    *status = (struct stream_status){
        .running = strstr(text, "state: RUNNING"),
        .owner = (pid_t)number_in(text, "owner_pid"),
        .hw_ptr = number_in(text, "hw_ptr"),
        .appl_ptr = number_in(text, "appl_ptr"),
        .avail = number_in(text, "avail"),
        .delay = number_in(text, "delay"),
        .moved_s = strtod(value_in(text, "tstamp"), NULL),
    };
    return got > 0;
}

static int64_t stream_number(struct stream_id stream, const char *file, const char *key)
{
    char text[TEXT_BYTES];
    path_read(path_of(stream, file, (char[96]){0}), text, sizeof text);
    return number_in(text, key);
}

pid_t stream_owner(struct stream_id stream)
{
    return (pid_t)stream_number(stream, "status", "owner_pid");
}

int64_t stream_parameter(struct stream_id stream, const char *key)
{
    return stream_number(stream, "hw_params", key);
}

/* The driver names no interval at full speed, where it is always 1 ms. */
int64_t stream_packet_ns(struct stream_id stream)
{
    static const char key[] = "Data packet interval:";
    char path[64], text[16 * TEXT_BYTES];
    long longest_us = 0;
    snprintf(path, sizeof path, "/proc/asound/card%d/stream%d", stream.card, stream.device);
    path_read(path, text, sizeof text);
    for (const char *at = strstr(text, key); at; at = strstr(at + 1, key)) {
        long interval_us = strtol(at + strlen(key), NULL, 10);
        longest_us = interval_us > longest_us ? interval_us : longest_us;
    }
    return 1000 * (int64_t)(longest_us ? longest_us : 1000);
}

/* Looks for the stream `wanted`, or for any if that is NULL, among those that the process has
 * open. Either the process's descriptors or the streams' owners may be hidden, so it tries both. */
static bool find_held(pid_t process, const struct stream_id *wanted, struct stream_id *found)
{
    char pattern[32];
    glob_t paths = {0};
    bool has_one = false;
    snprintf(pattern, sizeof pattern, "/proc/%d/fd/*", (int)process);
    glob("/dev/snd/pcmC*", 0, NULL, &paths);
    glob(pattern, GLOB_APPEND, NULL, &paths);
    for (size_t i = 0; i < paths.gl_pathc && process > 0; i++) {
        char target[64] = "";
        struct stream_id stream;
        bool is_descriptor = readlink(paths.gl_pathv[i], target, sizeof target - 1) > 0;
        const char *name = strrchr(is_descriptor ? target : paths.gl_pathv[i], '/');
        if (!name || !stream_from_name(name + 1, &stream) ||
            (wanted && (stream.card != wanted->card || stream.device != wanted->device ||
                        stream.captures != wanted->captures)) ||
            (!is_descriptor && stream_owner(stream) != process))
            continue;
        if (!has_one || stream.captures)
            *found = stream;
        has_one = true;
    }
    globfree(&paths);
    return has_one;
}

bool stream_find_held(pid_t process, struct stream_id *found)
{
    return find_held(process, NULL, found);
}

bool stream_is_held_by(struct stream_id stream, pid_t process)
{
    return find_held(process, &stream, &(struct stream_id){0});
}

void program_name(pid_t thread, char *name, size_t size)
{
    char path[64], text[TEXT_BYTES];
    snprintf(path, sizeof path, "/proc/%d/status", (int)thread);
    path_read(path, text, sizeof text);
    snprintf(path, sizeof path, "/proc/%d/comm", (int)number_in(text, "Tgid"));
    path_read(path, name, size);
    name[strcspn(name, "\n")] = '\0';
    text_make_printable(name);
}
