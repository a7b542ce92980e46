#include "backend/alsa/period_buffer.h"

#include "backend/realtime.h"

/* So many samples are converted at a time, so that many interleaved channels stay in the cache. */
#define TILE_SAMPLES 1024
#define MIN_TILE_FRAMES 32

bool period_buffer_init(struct period_buffer *b, const struct pcm *pcm)
{
    size_t bytes = sample_bytes(pcm->layout.format);
    *b = (struct period_buffer){
        .raw_bytes = pcm->period_frames * pcm->channels * bytes,
        .stride = pcm->interleaved ? bytes * pcm->channels : bytes,
        .channels = (unsigned)min_size(pcm->channels, MAX_CHANNELS),
    };
    b->raw = realtime_allocate(b->raw_bytes);
    b->raw_channels = calloc(pcm->channels, sizeof *b->raw_channels);
    b->buffers[0] = realtime_allocate(pcm->period_frames * b->channels * sizeof(float));
    if (!b->raw || !b->raw_channels || !b->buffers[0])
        return false;
    for (size_t c = 0; c < pcm->channels; c++)
        b->raw_channels[c] = b->raw + c * bytes * (pcm->interleaved ? 1 : pcm->period_frames);
    for (unsigned c = 0; c < b->channels; c++) {
        b->buffers[c] = b->buffers[0] + c * pcm->period_frames;
        b->zero_frames[c] = pcm->rate_hz;
    }
    return true;
}

void period_buffer_free(struct period_buffer *b)
{
    free(b->raw);
    free(b->raw_channels);
    free(b->buffers[0]);
}

/* Counts how long a channel has been digital silence. Dither stops after a second of that, so that
 * a DAC can go to sleep. */
REALTIME static void count_zeros(struct period_buffer *b, const struct pcm *pcm, unsigned channel)
{
    size_t zeros = 0;
    while (zeros < pcm->period_frames && b->buffers[channel][zeros] == 0)
        zeros++;
    b->zero_frames[channel] =
        zeros < pcm->period_frames ? 0 : min_size(b->zero_frames[channel] + zeros, pcm->rate_hz);
}

REALTIME void period_buffer_convert(struct period_buffer *b, const struct pcm *pcm,
                                    const struct backend_host *host)
{
    for (unsigned c = 0; c < b->channels && !pcm->captures && pcm->layout.format == FORMAT_S16; c++)
        if (host->channel_is_used[c])
            count_zeros(b, pcm, c);

    size_t tile = pcm->channels < TILE_SAMPLES / MIN_TILE_FRAMES ? TILE_SAMPLES / pcm->channels
                                                                 : MIN_TILE_FRAMES;
    for (size_t done = 0, count; done < pcm->period_frames; done += count) {
        count = min_size(pcm->period_frames - done, tile);
        for (unsigned c = 0; c < b->channels; c++) {
            if (!host->channel_is_used[c])
                continue;
            unsigned char *raw = (unsigned char *)b->raw_channels[c] + done * b->stride;
            bool dithers = host->always_dithers || b->zero_frames[c] < pcm->rate_hz;
            if (pcm->captures)
                samples_decode(b->buffers[c] + done, raw, b->stride, count, pcm->layout);
            else
                samples_encode(raw, b->stride, b->buffers[c] + done, count, pcm->layout,
                               dithers ? &b->random : NULL);
        }
    }
}
