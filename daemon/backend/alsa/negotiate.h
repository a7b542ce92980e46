/* Agrees with an ALSA device on a rate, channels, a format and a buffer. */
#ifndef VERNIER_BACKEND_ALSA_NEGOTIATE_H
#define VERNIER_BACKEND_ALSA_NEGOTIATE_H

#include "backend/alsa/pcm.h"
#include "backend/backend.h"

/* How far a negotiation came. The parameters are settled in this order. */
enum outcome {
    MUST_CONVERT = -1, /* a chain of plugs offers nothing unless it may convert; negotiate() never
                          gives this */
    LACKS_RATE,
    LACKS_CHANNELS,
    LACKS_FORMAT,
    LACKS_PERIOD,
    REFUSED, /* the device offered some combinations, and then refused each of them */
    AGREED,
};

/* Sets the device up, and fills in `pcm`. `all` is what the device offers. On failure it returns
 * the furthest that any combination came, and after a refusal `*error` is ALSA's error. */
enum outcome negotiate(struct pcm *pcm, snd_pcm_hw_params_t *all, const struct backend_host *host,
                       int *error);

/* Returns the period to ask for at the stream's rate: the config's, or about 5 ms, or the other
 * end's server's if that is shorter. */
REALTIME snd_pcm_uframes_t negotiate_period_wish(const struct backend_host *host,
                                                 const struct pcm *pcm);

#endif
