#include "link/conceal.h"

#include <math.h>
#include <string.h>

REALTIME void conceal_record(struct conceal *c, float *const *out, size_t offset, size_t frames)
{
    size_t count = min_size(frames, CONCEAL_HISTORY), at = c->written % CONCEAL_HISTORY;
    size_t first = min_size(count, CONCEAL_HISTORY - at);
    for (unsigned k = 0; k < c->channels; k++) {
        const float *last = out[k] + offset + frames - count;
        memcpy(c->channel[k].history + at, last, first * sizeof *last);
        memcpy(c->channel[k].history, last + first, (count - first) * sizeof *last);
    }
    c->written += count;
}

/* Burg's method, whose predictors are always stable. It stops at 100 dB of prediction gain, past
 * which it would only fit rounding noise. Uses up `forward`. */
REALTIME static void fit_predictor(double *predictor, double *forward)
{
    double backward[CONCEAL_HISTORY], least_power = 1e-30;
    memcpy(backward, forward, sizeof backward);
    memset(predictor, 0, CONCEAL_ORDER * sizeof *predictor);
    for (size_t order = 1; order <= CONCEAL_ORDER; order++) {
        double cross = 0, power = 0, before[CONCEAL_ORDER], *ahead = forward + order;
        size_t count = CONCEAL_HISTORY - order;
        for (size_t i = 0; i < count; i++) {
            cross += ahead[i] * backward[i];
            power += ahead[i] * ahead[i] + backward[i] * backward[i];
        }
        if (power < least_power)
            return;
        least_power = fmax(least_power, 1e-10 * power);

        double reflection = 2 * cross / power;
        memcpy(before, predictor, sizeof before);
        for (size_t k = 0; k + 1 < order; k++)
            predictor[k] -= reflection * before[order - 2 - k];
        predictor[order - 1] = reflection;
        for (size_t i = 0; i < count; i++) {
            double held = ahead[i];
            ahead[i] -= reflection * backward[i];
            backward[i] -= reflection * held;
        }
    }
}

REALTIME void conceal_begin(struct conceal *c, size_t fade_frames)
{
    c->fade_frames = c->left_frames = fade_frames;
    for (unsigned k = 0; k < c->channels; k++) {
        struct conceal_channel *channel = &c->channel[k];
        double past[CONCEAL_HISTORY];
        channel->bound = 0;
        for (size_t i = 0; i < CONCEAL_HISTORY; i++) {
            past[i] = channel->history[(c->written + i) % CONCEAL_HISTORY];
            channel->bound = fmax(channel->bound, fabs(past[i]));
        }
        for (size_t i = 0; i < CONCEAL_ORDER; i++)
            channel->recent[i] = past[CONCEAL_HISTORY - 1 - i];
        fit_predictor(channel->predictor, past);
    }
}

REALTIME static double predict(struct conceal_channel *channel)
{
    double value = 0;
    for (size_t i = 0; i < CONCEAL_ORDER; i++)
        value += channel->predictor[i] * channel->recent[i];
    memmove(channel->recent + 1, channel->recent, (CONCEAL_ORDER - 1) * sizeof value);
    channel->recent[0] = fabs(value) > 1e-20 ? value : 0;
    return channel->recent[0];
}

REALTIME void conceal_render(struct conceal *c, float *const *out, size_t offset, size_t frames)
{
    size_t count = min_size(frames, c->left_frames);
    for (unsigned k = 0; k < c->channels; k++) {
        struct conceal_channel *channel = &c->channel[k];
        for (size_t i = 0; i < count; i++) {
            float gain = fade_curve((float)(c->left_frames - i) / (float)c->fade_frames);
            /* Never louder than what came before. */
            out[k][offset + i] =
                (float)clamp(gain * predict(channel), -channel->bound, channel->bound);
        }
        memset(out[k] + offset + count, 0, (frames - count) * sizeof(float));
    }
    c->left_frames -= count;
}
