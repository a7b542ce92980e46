/* An open ALSA stream, with the parameters that its device granted. */
#ifndef VERNIER_BACKEND_ALSA_PCM_H
#define VERNIER_BACKEND_ALSA_PCM_H

#include <alsa/asoundlib.h>

#include "backend/alsa/samples.h"

struct pcm {
    snd_pcm_t *handle;
    bool captures;
    bool is_card; /* it ends in a kernel driver, and not in a plugin */
    bool is_usb;
    bool is_loopback;    /* its card is snd-aloop */
    bool follows_player; /* it is open only while a player runs; see loopback.h */
    bool has_plug;       /* there is a `plug` on the way, so other programs get any rate from it */
    bool is_desktop;     /* it ends in the pulse or the pipewire plugin */
    bool lacks_clock; /* it ends in the null plugin, as a `file` plugin does, and takes audio at any
                         speed */
    bool must_be_planar; /* the player on snd-aloop does not interleave, so neither may we */
    bool has_stamps;     /* the driver says, on our clock, when its pointer moved */
    double packet_s;     /* the interval between its USB packets; else 0 */
    double jiffy_s;      /* the kernel's timer tick, if its pointer moves only on those; else 0 */

    bool interleaved;
    bool mapped; /* it is accessed through mmap */
    struct sample_layout layout;
    unsigned rate_hz;
    unsigned rate_hint_hz; /* the source's rate when it was opened; see struct worker_command */
    unsigned channels;
    unsigned max_channels; /* that it has at this rate */
    snd_pcm_uframes_t period_frames;
    snd_pcm_uframes_t wished_period_frames; /* the period that was asked for */
    snd_pcm_uframes_t buffer_frames;
    snd_pcm_uframes_t fill_frames;  /* the part of the buffer that is used */
    snd_pcm_uframes_t grown_frames; /* the part of that which xruns have added */
};

#endif
