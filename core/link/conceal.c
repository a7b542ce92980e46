#include "link/conceal.h"

#include <math.h>
#include <string.h>

#define STEEPEST 5 /* times the usual fade; any steeper would itself be a click */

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

REALTIME static double predict(const double *predictor, double *recent)
{
    double value = 0;
    for (size_t i = 0; i < CONCEAL_ORDER; i++)
        value += predictor[i] * recent[i];
    memmove(recent + 1, recent, (CONCEAL_ORDER - 1) * sizeof value);
    recent[0] = fabs(value) > 1e-20 ? value : 0;
    return recent[0];
}

REALTIME static double fade_at(const struct conceal *c, size_t frame)
{
    return fade_curve(1 - (float)frame / (float)c->fade_frames);
}

/* A sound that was swelling is predicted to go on so. Clipping that would click; so the fade is
 * tried out first, and made steeper if it would pass the bound. */
REALTIME static double damping_for(const struct conceal *c, const struct conceal_channel *channel,
                                   double bound)
{
    double recent[CONCEAL_ORDER], damping = 0;
    memcpy(recent, channel->recent, sizeof recent);
    for (size_t frame = 1; frame <= c->fade_frames; frame++) {
        double level = fabs(predict(channel->predictor, recent)) * fade_at(c, frame);
        if (level > bound)
            damping = fmax(damping, log(level / bound) / (double)(frame * frame));
    }
    return fmin(damping, pow(STEEPEST / (double)c->fade_frames, 2));
}

REALTIME void conceal_begin(struct conceal *c, size_t fade_frames)
{
    c->fade_frames = c->left_frames = fade_frames;
    for (unsigned k = 0; k < c->channels; k++) {
        struct conceal_channel *channel = &c->channel[k];
        double past[CONCEAL_HISTORY], peak = 0;
        for (size_t i = 0; i < CONCEAL_HISTORY; i++) {
            past[i] = channel->history[(c->written + i) % CONCEAL_HISTORY];
            peak = fabs(past[i]) > peak ? fabs(past[i]) : peak;
        }
        for (size_t i = 0; i < CONCEAL_ORDER; i++)
            channel->recent[i] = past[CONCEAL_HISTORY - 1 - i];
        fit_predictor(channel->predictor, past);
        channel->damping = damping_for(c, channel, peak);
    }
}

REALTIME void conceal_render(struct conceal *c, float *const *out, size_t offset, size_t frames)
{
    size_t count = min_size(frames, c->left_frames), done = c->fade_frames - c->left_frames;
    for (unsigned k = 0; k < c->channels; k++) {
        struct conceal_channel *channel = &c->channel[k];
        for (size_t i = 0; i < count; i++) {
            size_t frame = done + i + 1;
            double value = predict(channel->predictor, channel->recent) * fade_at(c, frame);
            if (channel->damping > 0)
                value *= exp(-channel->damping * (double)(frame * frame));
            out[k][offset + i] = (float)value;
        }
        memset(out[k] + offset + count, 0, (frames - count) * sizeof(float));
    }
    c->left_frames -= count;
}
