#include "kernel/usb_descriptors.h"

#include <string.h>

#define LE16(v) ((v)&255), ((v) >> 8 & 255)
#define ADD(...) (at = add(at, (unsigned[]){__VA_ARGS__}, COUNT(((unsigned[]){__VA_ARGS__}))))

enum { DEVICE = 1, CONFIGURATION, STRING, INTERFACE, ENDPOINT, AUDIO = 0x24, AUDIO_ENDPOINT };

/* One descriptor, with its length in front. */
static uint8_t *add(uint8_t *at, const unsigned *bytes, size_t count)
{
    *at++ = (uint8_t)(count + 1);
    for (size_t i = 0; i < count; i++)
        *at++ = (uint8_t)bytes[i];
    return at;
}

struct usb_mode usb_mode_of(const struct card *card, unsigned setting)
{
    return (struct usb_mode){setting == 2 ? 2 : card->channels, setting * card->rate_hz};
}

static uint8_t *add_terminals(uint8_t *at, unsigned id, unsigned in, unsigned out,
                              unsigned channels)
{
    ADD(AUDIO, 2, id, LE16(in), 0, channels, 0, 0, 0, 0);
    return ADD(AUDIO, 3, id + 1, LE16(out), 0, id, 0);
}

static uint8_t *add_stream(uint8_t *at, const struct card *card, unsigned number, bool plays)
{
    bool fast = card->packets_hz > 1000;
    unsigned feedback = plays && !card->implicit_feedback ? 0x80 | USB_FEEDBACK : 0;
    ADD(INTERFACE, number, 0, 0, 1, 2, 0, 0);
    for (unsigned setting = 1; setting <= 1U + card->doubles_rate; setting++) {
        struct usb_mode m = usb_mode_of(card, setting);
        unsigned size =
            (m.rate_hz / card->packets_hz + 2) * m.channels * (unsigned)USB_SAMPLE_BYTES;
        ADD(INTERFACE, number, setting, feedback ? 2 : 1, 1, 2, 0, 0);
        ADD(AUDIO, 1, plays ? 1 : 4, 1, 1, 0);
        ADD(AUDIO, 2, 1, m.channels, USB_SAMPLE_BYTES, 8 * USB_SAMPLE_BYTES, 1, LE16(m.rate_hz),
            m.rate_hz >> 16);
        ADD(ENDPOINT, plays ? USB_PLAYBACK : 0x80 | USB_CAPTURE, 5, LE16(size), 1, 0, feedback);
        ADD(AUDIO_ENDPOINT, 1, 0, 0, 0, 0);
        if (feedback)
            ADD(ENDPOINT, feedback, 1, 3U + fast, 0, fast ? 4 : 1, fast ? 0 : 3, 0);
    }
    return at;
}

static uint8_t *add_configuration(uint8_t *start, const struct card *card)
{
    uint8_t *at = start;
    ADD(CONFIGURATION, 0, 0, 3, 1, 0, 0x80, 50);
    ADD(INTERFACE, 0, 0, 0, 1, 1, 0, 0);
    ADD(AUDIO, 1, LE16(0x100), LE16(52), 2, 1, 2);
    at = add_terminals(at, 1, 0x101, 0x301, card->channels); /* USB to a speaker */
    at = add_terminals(at, 3, 0x201, 0x101, card->channels); /* a microphone to USB */
    at = add_stream(add_stream(at, card, 1, true), card, 2, false);
    start[2] = (uint8_t)(at - start);
    start[3] = (uint8_t)((at - start) >> 8);
    return at;
}

static uint8_t *add_string(uint8_t *at, const char *text)
{
    unsigned bytes[128] = {STRING};
    size_t length = min_size(strlen(text), 63);
    for (size_t i = 0; i < length; i++)
        bytes[1 + 2 * i] = (unsigned char)text[i];
    return add(at, bytes, 1 + 2 * length);
}

size_t usb_describe(const struct usb_device *device, uint8_t *out, unsigned type, unsigned index)
{
    uint8_t *at = out;
    if (type == DEVICE) /* 1209:0001 is set aside for tests */
        ADD(DEVICE, LE16(0x200), 0, 0, 0, 64, LE16(0x1209), LE16(1), LE16(0x100), 0, 1, 2, 1);
    else if (type == CONFIGURATION)
        at = add_configuration(at, device->card);
    else if (type == STRING && index == 0)
        ADD(STRING, LE16(0x409));
    else if (type == STRING)
        at = add_string(at, index == 2 ? device->serial : device->name);
    return (size_t)(at - out);
}
