/* An open ALSA stream, and what its device granted. */
#ifndef VERNIER_BACKEND_ALSA_PCM_H
#define VERNIER_BACKEND_ALSA_PCM_H

#include <alsa/asoundlib.h>

#include "backend/alsa/samples.h"

struct pcm {
    snd_pcm_t *handle;
    bool captures, interleaved, mapped;
    bool is_card, is_usb; /* it ends in a driver of the kernel's, and not in a plugin */
    double packet_s;      /* of its USB bus; else 0 */
    double jiffy_s;       /* of the kernel, if it moves only on those; else 0 */
    bool has_stamps;      /* that tell, by our clock, when its pointer moved */
    bool follows_player;  /* see loopback.h */
    bool is_loopback, has_plug;
    struct sample_layout layout;
    unsigned channels, rate_hz;
    unsigned max_channels; /* that it has at that rate */
    snd_pcm_uframes_t period_frames, buffer_frames;
    snd_pcm_uframes_t fill_frames; /* the part of the buffer that is used */
    snd_pcm_uframes_t wished_period_frames;
};

#endif
