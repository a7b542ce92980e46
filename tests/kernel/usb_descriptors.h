/* Describes a virtual card as an asynchronous device of USB Audio Class 1. */
#ifndef VERNIER_USB_DESCRIPTORS_H
#define VERNIER_USB_DESCRIPTORS_H

#include "support/card.h"

#define USB_SAMPLE_BYTES ((size_t)3)

enum usb_endpoint { USB_CONTROL, USB_PLAYBACK, USB_FEEDBACK, USB_CAPTURE, USB_ENDPOINTS };

struct usb_device {
    struct card *card;
    const char *name, *serial;
};

struct usb_mode {
    unsigned channels, rate_hz;
};

/* Of an interface's alternative setting, from 1. */
struct usb_mode usb_mode_of(const struct card *card, unsigned setting);

/* Answers GET_DESCRIPTOR. Returns the length, which is 0 if there is none such. */
size_t usb_describe(const struct usb_device *device, uint8_t *out, unsigned type, unsigned index);

#endif
