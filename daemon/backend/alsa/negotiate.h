/* Agrees with an ALSA device on a rate, channels, a format and a buffer. */
#ifndef VERNIER_BACKEND_ALSA_NEGOTIATE_H
#define VERNIER_BACKEND_ALSA_NEGOTIATE_H

#include "backend/alsa/pcm.h"
#include "backend/backend.h"

/* In the order in which they are settled. */
enum outcome {
    LACKS_RATE,
    LACKS_CHANNELS,
    LACKS_FORMAT,
    LACKS_PERIOD,
    REFUSED, /* every combination, though it offered them */
    OFFERED, /* the bridge has to take up the channels in the host's report first */
    AGREED,
};

/* `all` is what the device offers. Unless agreed, the outcome is the furthest that any combination
 * came; `*error` is ALSA's, for a refusal. */
enum outcome negotiate(struct pcm *pcm, snd_pcm_hw_params_t *all, const struct endpoint_host *host,
                       int *error);

/* The highest of the card's channels that the bridge uses, counted from 1. */
unsigned negotiate_channels_needed(const struct endpoint_host *host);

REALTIME snd_pcm_uframes_t negotiate_period_wish(const struct endpoint_host *host,
                                                 unsigned rate_hz);

#endif
