/* Finds out what an ALSA device can do, and puts that into words. */
#ifndef VERNIER_BACKEND_ALSA_CAPS_H
#define VERNIER_BACKEND_ALSA_CAPS_H

#include "backend/alsa/pcm.h"
#include "ipc/status.h"

bool rate_is_common(unsigned rate_hz);

/* Lists, in rising order, the lowest and the highest rate that `params` allows, and the common
 * rates in between. Returns how many there are. */
size_t caps_rates(snd_pcm_t *handle, snd_pcm_hw_params_t *params, unsigned rates_hz[MAX_RATES]);

/* Returns the most channels that the device has at this rate, or at any rate if that is 0. */
unsigned caps_max_channels(snd_pcm_t *handle, const snd_pcm_hw_params_t *params, unsigned rate_hz);

/* Tells whether the device takes only IEC958 subframes, as a Raspberry Pi's HDMI does. */
bool caps_only_iec958(snd_pcm_t *handle, snd_pcm_hw_params_t *params);

/* Sums up for the supervisor what the device offers in `params`. */
struct device_caps caps_of(const struct pcm *pcm, snd_pcm_hw_params_t *params);

snd_pcm_format_t alsa_format(struct sample_layout layout);

/* These append to a message, in the forms "44100, 48000 Hz"; "10 channels at 48000 Hz, 2 at
 * 192000 Hz"; and " S16_LE S32_LE". */
void caps_add_rates(struct message *m, snd_pcm_t *handle, snd_pcm_hw_params_t *params);
void caps_add_channels(struct message *m, snd_pcm_t *handle, snd_pcm_hw_params_t *params);
void caps_add_formats(struct message *m, snd_pcm_t *handle, snd_pcm_hw_params_t *params);

#endif
