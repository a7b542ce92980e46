#include "link/conceal.h"

#include "resampler/method.h"

#define HISTORY ((size_t)KERNEL_CONCEAL_HISTORY)
#define BLOCK ((size_t)KERNEL_CONCEAL_BLOCK)

bool conceal_init(struct conceal *c, unsigned channels, const struct kernel *kernel)
{
    size_t whole = round_up(channels, kernel->lanes);
    *c = (struct conceal){
        .kernel = kernel,
        .channels = channels,
        .histories = allocate(whole * HISTORY, sizeof *c->histories),
        .blocks = allocate(whole * BLOCK, sizeof *c->blocks),
        .state = allocate(whole * KERNEL_CONCEAL_VECTORS, sizeof *c->state),
    };
    return c->histories && c->blocks && c->state;
}

void conceal_free(struct conceal *c)
{
    free(c->histories);
    free(c->blocks);
    free(c->state);
}

REALTIME void conceal_record(struct conceal *c, float *const *out, size_t offset, size_t frames)
{
    size_t count = min_size(frames, HISTORY), at = c->written % HISTORY;
    size_t first = min_size(count, HISTORY - at);
    for (size_t k = 0; k < c->channels; k++) {
        const float *last = out[k] + offset + frames - count;
        memcpy(c->histories + k * HISTORY + at, last, first * sizeof *last);
        if (first < count)
            memcpy(c->histories + k * HISTORY, last + first, (count - first) * sizeof *last);
    }
    c->written += count;
}

REALTIME bool conceal_heard_silence(const struct conceal *c)
{
    unsigned sounding = 0;
    for (size_t k = 0; k < c->channels && !sounding; k++)
        for (size_t i = 0; i < HISTORY; i++)
            sounding += c->histories[k * HISTORY + i] != 0;
    return c->channels && !sounding;
}

REALTIME static void begin_group(struct conceal *c, size_t first_channel)
{
    c->kernel->begin_concealment(c->state + first_channel * KERNEL_CONCEAL_VECTORS,
                                 c->histories + first_channel * HISTORY, c->written % HISTORY,
                                 first_channel < c->fitted);
}

REALTIME static void forget_old_fits(struct conceal *c)
{
    if (c->written - c->fitted_at > KERNEL_CONCEAL_NOTICE)
        c->fitted = 0;
    if (!c->fitted)
        c->fitted_at = c->written;
}

REALTIME void conceal_prepare(struct conceal *c, size_t cycles)
{
    if (c->left_frames) /* the predictors are in use */
        return;
    forget_old_fits(c);
    size_t lanes = c->kernel->lanes, groups = (round_up(c->channels, lanes) - c->fitted) / lanes;
    for (size_t share = groups / cycles; share; share--) {
        begin_group(c, c->fitted);
        c->fitted += lanes;
    }
}

REALTIME void conceal_begin(struct conceal *c, size_t fade_frames)
{
    c->fade_frames = c->left_frames = fade_frames;
    forget_old_fits(c);
    for (size_t k = 0; k < c->channels; k += c->kernel->lanes)
        begin_group(c, k);
    c->fitted = 0;
}

REALTIME void conceal_render(struct conceal *c, float *const *out, size_t offset, size_t frames)
{
    size_t end = offset + frames;
    while (offset < end && c->left_frames) {
        size_t done = c->fade_frames - c->left_frames, at = done % BLOCK;
        size_t count = min_size(min_size(end - offset, c->left_frames), BLOCK - at);
        for (size_t k = 0; !at && k < c->channels; k += c->kernel->lanes)
            c->kernel->conceal_block(c->state + k * KERNEL_CONCEAL_VECTORS, c->blocks + k * BLOCK,
                                     done, c->fade_frames);
        for (size_t k = 0; k < c->channels; k++)
            memcpy(out[k] + offset, c->blocks + k * BLOCK + at, count * sizeof(float));
        offset += count;
        c->left_frames -= count;
    }
    for (size_t k = 0; offset < end && k < c->channels; k++)
        memset(out[k] + offset, 0, (end - offset) * sizeof(float));
}
