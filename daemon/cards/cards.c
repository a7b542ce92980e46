#include "cards/cards.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <sound/asound.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include "common/paths.h"

#define CARD "/sys/class/sound/card%d"

/* Reads a file in the card's sysfs folder, as one line of printable text. */
static void read_attribute(int number, const char *name, char *text, size_t size)
{
    char path[96], line[256];
    snprintf(path, sizeof path, CARD "/%s", number, name);
    path_read(path, line, sizeof line);
    text_copy(text, size, text_trim(line));
    text_make_printable(text);
}

/* Follows a link in the card's sysfs folder, and gives the last part of the path that it leads
 * to. */
static void read_link(int number, const char *name, char *text, size_t size)
{
    char path[96], target[PATH_MAX];
    snprintf(path, sizeof path, CARD "/%s", number, name);
    text_copy(text, size, realpath(path, target) ? strrchr(target, '/') + 1 : "");
}

/* Fills in the card's bus, port, model and serial number. On USB the card's sysfs device is
 * usually an interface, such as 1-2.3:1.0, whose parent 1-2.3 has the attributes. With some
 * drivers it is that parent itself. */
static void describe_device(struct sound_card *card)
{
    char text[32], product[sizeof card->model];
    read_link(card->number, "device/subsystem", text, sizeof text);
    read_link(card->number, "device", card->port, sizeof card->port);
    snprintf(card->model, sizeof card->model, "%.*s", (int)strcspn(card->id, "_"), card->id);
    card->is_usb = strcmp(text, "usb") == 0;
    if (!card->is_usb)
        return;
    bool is_interface = strchr(card->port, ':');
    card->port[strcspn(card->port, ":")] = '\0';
    read_attribute(card->number, is_interface ? "device/../serial" : "device/serial", card->serial,
                   sizeof card->serial);
    read_attribute(card->number, is_interface ? "device/../product" : "device/product", product,
                   sizeof product);
    if (*product)
        text_copy(card->model, sizeof card->model, product);
    read_attribute(card->number, is_interface ? "device/../speed" : "device/speed", text,
                   sizeof text);
    card->packet_s = strtol(text, NULL, 10) > 12 ? 125e-6 : 1e-3;
}

int card_open_control(int number)
{
    char path[32];
    snprintf(path, sizeof path, CARD_FOLDER "/controlC%d", number);
    int fd = open(path, O_RDONLY | O_NONBLOCK | O_CLOEXEC);
    return fd < 0 ? -errno : fd;
}

static int ask_control(int number, unsigned long request, void *answer)
{
    int fd = card_open_control(number), error = fd;
    if (fd >= 0) {
        error = ioctl(fd, request, answer) ? -errno : 0;
        close(fd);
    }
    return error;
}

/* Returns the kernel's counts of a stream's substreams, which are zero if it cannot be asked. */
static struct snd_pcm_info stream_info(struct stream_id stream)
{
    struct snd_pcm_info info = {.device = (unsigned)stream.device, .stream = stream.captures};
    ask_control(stream.card, SNDRV_CTL_IOCTL_PCM_INFO, &info);
    return info;
}

/* A container may see all of the host's cards in /sys, but has the device files of its own only. */
bool card_read(int number, struct sound_card *card)
{
    char path[64];
    struct snd_ctl_card_info info = {0};
    *card = (struct sound_card){.number = number};
    snprintf(path, sizeof path, CARD, number);
    DIR *folder = opendir(path);
    if (!folder)
        return false;
    struct stream_id stream;
    for (const struct dirent *entry; (entry = readdir(folder));) {
        if (!stream_from_name(entry->d_name, &stream) || stream.device >= MAX_CARD_DEVICES)
            continue;
        card->devices[stream.captures] |= 1U << stream.device;
        if (stream_info(stream).subdevices_count > 1)
            card->many_substreams[stream.captures] |= 1U << stream.device;
    }
    closedir(folder);
    read_attribute(number, "id", card->id, sizeof card->id);
    describe_device(card);
    int error = ask_control(number, SNDRV_CTL_IOCTL_CARD_INFO, &info);
    /* Just after a hotplug, udev may not have given us access to the control device yet. */
    text_copy(card->name, sizeof info.name, error ? card->model : text_trim((char *)info.name));
    text_make_printable(card->name);
    card->is_loopback = strcmp((char *)info.driver, "Loopback") == 0;
    return error != -ENOENT && card->id[0] && (card->devices[0] || card->devices[1]);
}

size_t cards_list(struct sound_card *cards)
{
    size_t count = 0;
    for (int number = 0; number < MAX_CARDS; number++)
        count += card_read(number, &cards[count]);
    return count;
}

bool stream_is_open(struct stream_id stream)
{
    struct snd_pcm_info info = stream_info(stream);
    return info.subdevices_avail < info.subdevices_count;
}

bool card_is_in_use(int number)
{
    struct sound_card card;
    card_read(number, &card);
    for (int device = 0; device < MAX_CARD_DEVICES; device++)
        for (int captures = 0; captures < 2; captures++)
            if (card_has_stream(&card, device, captures) &&
                stream_is_open((struct stream_id){number, device, captures}))
                return true;
    return false;
}
