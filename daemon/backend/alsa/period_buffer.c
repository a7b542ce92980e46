#include "backend/alsa/period_buffer.h"

/* Converted at a time, so that many interleaved channels stay in the cache. */
#define TILE_SAMPLES 1024

bool period_buffer_init(struct period_buffer *b, const struct pcm *pcm,
                        const struct end_config *end, unsigned channels)
{
    size_t bytes = sample_bytes(pcm->layout.format);
    *b = (struct period_buffer){
        .raw_bytes = pcm->period_frames * pcm->channels * bytes,
        .stride = pcm->interleaved ? bytes * pcm->channels : bytes,
        .channels = channels,
        .always_dithers = end->always_dithers,
    };
    b->raw = calloc(b->raw_bytes, 1);
    b->raw_channels = calloc(pcm->channels, sizeof *b->raw_channels);
    b->buffers[0] = calloc(pcm->period_frames * channels, sizeof(float));
    if (!b->raw || !b->raw_channels || !b->buffers[0])
        return false;
    for (size_t c = 0; c < pcm->channels; c++)
        b->raw_channels[c] = b->raw + c * bytes * (pcm->interleaved ? 1 : pcm->period_frames);
    for (unsigned c = 0; c < channels; c++) {
        unsigned own = end->chosen_count ? end->chosen_channels[c] : c;
        own = own == 1 && pcm->channels == 1 && pcm->captures ? 0 : own;
        b->buffers[c] = b->buffers[0] + c * pcm->period_frames;
        b->places[c] = own < pcm->channels ? b->raw_channels[own] : NULL;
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

REALTIME static void convert(struct period_buffer *b, const struct pcm *pcm)
{
    size_t tile = pcm->channels < TILE_SAMPLES / 32 ? TILE_SAMPLES / pcm->channels : 32;
    for (size_t done = 0, count; done < pcm->period_frames; done += count) {
        count = min_size(pcm->period_frames - done, tile);
        for (unsigned c = 0; c < b->channels; c++) {
            if (!b->places[c])
                continue;
            unsigned char *raw = (unsigned char *)b->places[c] + done * b->stride;
            bool dithers = b->always_dithers || b->zero_frames[c] < pcm->rate_hz;
            if (pcm->captures)
                samples_decode(b->buffers[c] + done, raw, b->stride, count, pcm->layout);
            else
                samples_encode(raw, b->stride, b->buffers[c] + done, count, pcm->layout,
                               dithers ? &b->random : NULL);
        }
    }
}

REALTIME void period_buffer_decode(struct period_buffer *b, const struct pcm *pcm)
{
    convert(b, pcm);
}

REALTIME void period_buffer_encode(struct period_buffer *b, const struct pcm *pcm)
{
    for (size_t i = 0; b->channels == 2 && pcm->channels == 1 && i < pcm->period_frames; i++)
        b->buffers[0][i] = (b->buffers[0][i] + b->buffers[1][i]) / 2;
    for (unsigned c = 0; c < b->channels && pcm->layout.format == FORMAT_S16; c++) {
        size_t zeros = 0;
        while (zeros < pcm->period_frames && b->buffers[c][zeros] == 0)
            zeros++;
        b->zero_frames[c] =
            zeros < pcm->period_frames ? 0 : min_size(b->zero_frames[c] + zeros, pcm->rate_hz);
    }
    convert(b, pcm);
}
