/* What an ALSA device can do, and words for it. */
#ifndef VERNIER_BACKEND_ALSA_CAPS_H
#define VERNIER_BACKEND_ALSA_CAPS_H

#include "backend/alsa/pcm.h"

#define MAX_RATES 20

bool rate_is_common(unsigned rate_hz);

/* The common rates that `params` leaves, with its least and its most, rising. Returns how many. */
size_t caps_rates(snd_pcm_t *handle, snd_pcm_hw_params_t *params, unsigned rates_hz[MAX_RATES]);

/* At that rate, or at any if it is 0. */
unsigned caps_max_channels(snd_pcm_t *handle, const snd_pcm_hw_params_t *params, unsigned rate_hz);

/* As on a Raspberry Pi's HDMI. */
bool caps_only_iec958(snd_pcm_t *handle, snd_pcm_hw_params_t *params);

snd_pcm_format_t alsa_format(struct sample_layout layout);

/* Each adds to the message: "44100, 48000 Hz"; "10 channels at 48000 Hz, 2 at 192000 Hz";
 * " S16_LE S32_LE". */
void caps_add_rates(struct message *m, snd_pcm_t *handle, snd_pcm_hw_params_t *params);
void caps_add_channels(struct message *m, snd_pcm_t *handle, snd_pcm_hw_params_t *params);
void caps_add_formats(struct message *m, snd_pcm_t *handle, snd_pcm_hw_params_t *params);

#endif
