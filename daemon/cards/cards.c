#include "cards/cards.h"

#include <fcntl.h>
#include <glob.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "common/text.h"

#define CARDS "/proc/asound/card"
#define TEXT_BYTES 1024

static bool read_from(int fd, char *text, size_t size)
{
    ssize_t got = fd < 0 ? -1 : pread(fd, text, size - 1, 0);
    text[got > 0 ? got : 0] = '\0';
    return got > 0;
}

static void read_and_close(int fd, char *text, size_t size)
{
    read_from(fd, text, size);
    if (fd >= 0)
        close(fd);
}

static void read_line(const char *path, char *text, size_t size)
{
    read_and_close(open(path, O_RDONLY | O_CLOEXEC), text, size);
    text[strcspn(text, "\n")] = '\0';
    text_make_printable(text);
}

/* Lines are "key   : value". */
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

/* Calls `take` for each stream of one direction, until it returns true. */
static bool each_stream(bool captures, bool (*take)(struct stream_id, void *), void *context)
{
    glob_t found;
    bool taken = false;
    if (glob(captures ? CARDS "[0-9]*/pcm*c" : CARDS "[0-9]*/pcm*p", 0, NULL, &found))
        return false;
    for (size_t i = 0; i < found.gl_pathc && !taken; i++) {
        char *rest;
        int card = (int)strtol(found.gl_pathv[i] + strlen(CARDS), &rest, 10);
        int device = (int)strtol(rest + strlen("/pcm"), NULL, 10);
        taken = take((struct stream_id){card, device, captures}, context);
    }
    globfree(&found);
    return taken;
}

void card_read_id(int number, char id[CARD_ID_BYTES])
{
    char path[64];
    snprintf(path, sizeof path, CARDS "%d/id", number);
    read_line(path, id, CARD_ID_BYTES);
}

static bool card_has(int number, const char *file)
{
    char path[64];
    snprintf(path, sizeof path, CARDS "%d/%s", number, file);
    return access(path, F_OK) == 0;
}

bool card_is_present(int number)
{
    return card_has(number, "id");
}

bool card_is_usb(int number)
{
    return card_has(number, "usbbus");
}

/* The card's device is an interface, such as 1-2.3:1.0, of the USB device 1-2.3. */
static void describe_usb(struct sound_card *card)
{
    char path[96], device[PATH_MAX];
    snprintf(path, sizeof path, "/sys/class/sound/card%d/device/..", card->number);
    if (realpath(path, device))
        text_copy(card->port, sizeof card->port, strrchr(device, '/') + 1);
    snprintf(path, sizeof path, "/sys/class/sound/card%d/device/../serial", card->number);
    read_line(path, device, sizeof card->serial);
    text_copy(card->serial, sizeof card->serial, text_trim(device));
}

/* A card's first line there is " 1 [ID             ]: DRIVER - NAME". */
static void read_name(struct sound_card *card)
{
    char line[256], *dash;
    FILE *in = fopen(CARDS "s", "re");
    while (in && fgets(line, sizeof line, in))
        if (strlen(line) > 3 && line[3] == '[' && strtol(line, NULL, 10) == card->number &&
            (dash = strstr(line, " - ")))
            text_copy(card->name, sizeof card->name, text_trim(dash + 3));
    if (in)
        fclose(in);
}

struct listing {
    struct sound_card *cards;
    size_t count;
};

static bool list_stream(struct stream_id stream, void *context)
{
    struct listing *l = context;
    struct sound_card *card = l->cards;
    while (card < l->cards + l->count && card->number != stream.card)
        card++;
    if (card == l->cards + MAX_CARDS)
        return true;
    if (card == l->cards + l->count) {
        *card = (struct sound_card){stream.card, .capture_device = -1, .playback_device = -1,
                                    .is_usb = card_is_usb(stream.card)};
        card_read_id(stream.card, card->id);
        if (!card->id[0]) /* it is on its way in, or out */
            return false;
        read_name(card);
        if (card->is_usb)
            describe_usb(card);
        l->count++;
    }
    int *device = stream.captures ? &card->capture_device : &card->playback_device;
    if (*device < 0 || stream.device < *device)
        *device = stream.device;
    return false;
}

size_t cards_list(struct sound_card *cards)
{
    struct listing l = {cards, 0};
    each_stream(true, list_stream, &l);
    each_stream(false, list_stream, &l);
    return l.count;
}

int stream_open(struct stream_id stream, const char *file)
{
    char path[96];
    snprintf(path, sizeof path, CARDS "%d/pcm%d%c/sub0/%s", stream.card, stream.device,
             stream.captures ? 'c' : 'p', file);
    return open(path, O_RDONLY | O_CLOEXEC);
}

bool stream_read_status(int fd, struct stream_status *status)
{
    char text[TEXT_BYTES];
    bool known = read_from(fd, text, sizeof text);
    *status = (struct stream_status){
        .running = strstr(text, "state: RUNNING"),
        .owner = (pid_t)number_in(text, "owner_pid"),
        .hw_ptr = number_in(text, "hw_ptr"),
        .appl_ptr = number_in(text, "appl_ptr"),
        .avail = number_in(text, "avail"),
        .delay = number_in(text, "delay"),
        .moved_s = strtod(value_in(text, "tstamp"), NULL),
    };
    return known;
}

static int64_t stream_number(struct stream_id stream, const char *file, const char *key)
{
    char text[TEXT_BYTES];
    read_and_close(stream_open(stream, file), text, sizeof text);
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

static bool take_if_in_use(struct stream_id stream, void *number)
{
    return stream.card == *(const int *)number && stream_owner(stream);
}

bool card_is_in_use(int number)
{
    return each_stream(true, take_if_in_use, &number) ||
           each_stream(false, take_if_in_use, &number);
}

struct search {
    pid_t owner;
    struct stream_id *found;
};

static bool take_if_owned(struct stream_id stream, void *context)
{
    const struct search *s = context;
    *s->found = stream;
    return stream_owner(stream) == s->owner;
}

bool stream_find_owned(pid_t owner, bool captures, struct stream_id *found)
{
    return owner > 0 && each_stream(captures, take_if_owned, &(struct search){owner, found});
}

void program_name(pid_t thread, char *name, size_t size)
{
    char path[64], text[TEXT_BYTES];
    snprintf(path, sizeof path, "/proc/%d/status", (int)thread);
    read_and_close(open(path, O_RDONLY | O_CLOEXEC), text, sizeof text);
    snprintf(path, sizeof path, "/proc/%d/comm", (int)number_in(text, "Tgid"));
    read_line(path, name, size);
}
