/* The card of card.h as a USB device, for the kernel's own snd-usb-audio driver. It plugs itself
 * into vhci-hcd and answers USB/IP.
 *
 *     usbcard STATE NAME SERIAL PORT */
#include <arpa/inet.h>
#include <errno.h>
#include <math.h>
#include <poll.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>

#include "kernel/usb_descriptors.h"

#define BUS_PPM 3    /* the host controller's crystal */
#define FIFO_S 0.002 /* what the card holds before its converter */
#define MAX_BYTES 32768

enum { SUBMIT = 1, UNLINK, SUBMITTED, UNLINKED };

struct header {
    uint32_t command, number, device, is_in, endpoint, status, length, start, packets, interval;
    uint8_t setup[8];
};

struct packet {
    uint32_t offset, length, actual, status;
};

/* Its reply is made at once, and sent when its last bus frame has passed. */
static struct urb {
    double due_s;
    size_t bytes; /* 0 for a free one */
    struct {
        struct header header;
        uint8_t data[MAX_BYTES];
    } reply;
} urbs[64];

static struct usb_device device;
static struct card *card;
static struct usb_mode mode;
static int wire;
static int64_t played, next_slot[USB_ENDPOINTS];
static double fifo_error_frames;

static double time_of(int64_t slot)
{
    return (double)slot / (card->packets_hz * (1 + 1e-6 * BUS_PPM));
}

static double true_hz(void)
{
    return mode.rate_hz * (1 + 1e-6 * card->ppm);
}

static size_t capture(uint8_t *out, int64_t slot)
{
    uint8_t *at = out;
    int64_t end = (int64_t)(time_of(slot) * true_hz());
    for (int64_t frame = (int64_t)(time_of(slot - 1) * true_hz()); frame < end; frame++) {
        for (unsigned c = 0; c < mode.channels; c++, at += USB_SAMPLE_BYTES) {
            unsigned wired = c - card->wired_channel;
            double cycles = (wired ? CARD_SLOW_HZ : CARD_TONE_HZ) * (double)frame / true_hz();
            double value = wired < 2 ? TONE_LEVEL * sin(2 * PI * (cycles - floor(cycles))) : 0;
            memcpy(at, &(int32_t){(int32_t)lrint(0x1p23 * value)}, USB_SAMPLE_BYTES);
        }
    }
    return (size_t)(at - out);
}

static float sample_at(const uint8_t *frame, unsigned channel)
{
    int32_t word = 0;
    memcpy((char *)&word + 1, frame + channel * USB_SAMPLE_BYTES, USB_SAMPLE_BYTES);
    return (float)word * 0x1p-31F;
}

static void play(const uint8_t *in, size_t length, int64_t slot)
{
    double wanted = (time_of(slot) + FIFO_S) * true_hz();
    if (fabs((double)played - wanted) > FIFO_S * mode.rate_hz) /* it ran dry, or over */
        played = (int64_t)wanted;
    fifo_error_frames += ((double)played - wanted - fifo_error_frames) * 10 / card->packets_hz;
    for (size_t at = 0; at < length; at += mode.channels * USB_SAMPLE_BYTES, played++) {
        struct tape_frame *frame = &card->tape[played % CARD_TAPE_FRAMES];
        frame->tone = sample_at(in + at, card->wired_channel);
        frame->slow = sample_at(in + at, card->wired_channel + 1);
        frame->number = played;
    }
}

/* Frames in a bus frame, as 10.14 or 16.16 bits, nudged so that the FIFO stays half full. */
static size_t feedback(uint8_t *out)
{
    bool fast = card->packets_hz > 1000;
    long value = lrint(ldexp((true_hz() - fifo_error_frames / 2) * time_of(1), fast ? 16 : 14));
    memcpy(out, &value, 3U + fast);
    return 3U + fast;
}

static size_t stream(const struct header *h, const uint8_t *in, struct packet *list, struct urb *u)
{
    uint8_t *out = u->reply.data;
    size_t total = 0;
    int64_t *slot = &next_slot[h->endpoint], current = (int64_t)(card_now_s(card) / time_of(1));
    if (*slot <= current) /* the queue ran empty */
        *slot = current + 2;
    for (uint32_t i = 0; i < h->packets; i++, *slot += h->interval) {
        size_t length = ntohl(list[i].length);
        if (h->endpoint == USB_PLAYBACK) {
            play(in + ntohl(list[i].offset), length, *slot);
        } else {
            length = h->endpoint == USB_CAPTURE ? capture(out, *slot) : feedback(out);
            out += length;
        }
        list[i].actual = htonl((uint32_t)length);
        list[i].status = 0;
        total += length;
    }
    memcpy(out, list, h->packets * sizeof *list);
    u->due_s = time_of(*slot - h->interval + 1);
    u->bytes += (size_t)(out - u->reply.data) + h->packets * sizeof *list;
    u->reply.header.packets = htonl(h->packets);
    return total;
}

static size_t control(const struct header *h, struct urb *u)
{
    bool gets_descriptor = h->setup[0] == 0x80 && h->setup[1] == 6;
    bool sets_interface = h->setup[0] == 1 && h->setup[1] == 11;
    size_t length =
        gets_descriptor ? usb_describe(&device, u->reply.data, h->setup[3], h->setup[2]) : 0;
    if (sets_interface && h->setup[2])
        mode = usb_mode_of(card, h->setup[2]);
    if (h->setup[0] & 0x60 || (h->is_in && !length))
        u->reply.header.status = htonl((uint32_t)-EPIPE);
    length = min_size(length, h->length);
    u->bytes += length;
    return length;
}

static bool take(void *to, size_t count)
{
    return !count || recv(wire, to, count, MSG_WAITALL) == (ssize_t)count;
}

static void cancel(uint32_t number, struct urb *u)
{
    for (struct urb *other = urbs; other < urbs + COUNT(urbs); other++) {
        if (other->bytes && other->reply.header.number == htonl(number)) {
            other->bytes = 0;
            u->reply.header.status = htonl((uint32_t)-ECONNRESET);
        }
    }
}

static bool answer(void)
{
    static uint8_t in[MAX_BYTES];
    static struct packet list[256];
    uint32_t words[12];
    struct header h;
    struct urb *u = urbs;
    if (!take(words, sizeof words))
        return false;
    for (size_t i = 0; i < 10; i++)
        words[i] = ntohl(words[i]);
    memcpy(&h, words, sizeof h);
    while (u->bytes)
        u++;
    u->reply.header = (struct header){.command = htonl(h.command == SUBMIT ? SUBMITTED : UNLINKED),
                                      .number = htonl(h.number)};
    u->due_s = 0;
    u->bytes = sizeof h;
    if (h.command == UNLINK) {
        cancel(h.status, u);
        return true;
    }
    if (!take(in, h.is_in ? 0 : h.length) || (h.endpoint && !take(list, h.packets * sizeof *list)))
        return false;
    u->reply.header.length =
        htonl((uint32_t)(h.endpoint ? stream(&h, in, list, u) : control(&h, u)));
    return true;
}

static void serve(void)
{
    for (size_t i = 0; i < COUNT(urbs); i++)
        urbs[i].bytes = 0;
    while (!card->unplugged) {
        struct urb *first = NULL;
        for (struct urb *u = urbs; u < urbs + COUNT(urbs); u++)
            if (u->bytes && (!first || u->due_s < first->due_s))
                first = u;
        double wait_s = first ? fmin(first->due_s - card_now_s(card), 0.01) : 0.01;
        struct timespec wait = {0, (long)(wait_s * 1e9) + 1};
        if (first && wait_s <= 0) {
            send(wire, &first->reply, first->bytes, MSG_NOSIGNAL);
            first->bytes = 0;
        } else if (ppoll(&(struct pollfd){wire, POLLIN, 0}, 1, &wait, NULL) > 0 && !answer()) {
            return;
        }
    }
}

int main(int argc, char **argv)
{
    card = argc == 5 ? card_map(argv[1]) : NULL;
    /* Hardware waits for nobody. */
    if (!card || sched_setscheduler(0, SCHED_FIFO, &(struct sched_param){95}))
        return 2;
    device = (struct usb_device){card, argv[2], argv[3]};
    mode = usb_mode_of(card, 1);
    for (int ends[2];; usleep(10000)) {
        if (card->unplugged || socketpair(AF_UNIX, SOCK_STREAM, 0, ends))
            continue;
        int fd = open("/sys/devices/platform/vhci_hcd.0/attach", O_WRONLY);
        int written = dprintf(fd, "%s %d 1 %d", argv[4], ends[0], card->packets_hz > 1000 ? 3 : 2);
        close(fd);
        close(ends[0]);
        wire = ends[1];
        if (written > 0)
            serve();
        close(wire);
    }
}
