/* Finds ALSA devices, opens them, and agrees on a format. */
#ifndef VERNIER_ALSA_DEVICE_H
#define VERNIER_ALSA_DEVICE_H

#include <alsa/asoundlib.h>

#include "endpoint/endpoint.h"

/* What the device granted. */
struct pcm {
    snd_pcm_t *handle;
    bool captures, interleaved;
    bool is_card, is_usb; /* it ends in a driver of the kernel's, and not in a plugin */
    enum sample_format format;
    unsigned channels, rate_hz;
    snd_pcm_uframes_t period_frames, buffer_frames;
    snd_pcm_uframes_t fill_frames; /* the part of the buffer that is used */
};

/* Opens it non-blocking and stopped. Raises `retry_s` if the device is there, but will not do. */
bool pcm_open(struct pcm *pcm, const struct endpoint_host *host, struct message *why,
              double *retry_s);

/* Words an ALSA error for the status. */
void pcm_explain(const struct endpoint_host *host, int error, struct message *why);

/* Keeps alsa-lib from printing at each retry. */
void pcm_silence_library(void);

void pcm_list(device_taker *take, void *context);

#endif
