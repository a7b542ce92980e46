#include "link/conceal.h"

#include <math.h>
#include <string.h>

/* Damping may shorten the fade by this factor. A steeper fade would itself click. */
#define STEEPEST 5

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

/* Returns a dot product. It keeps eight partial sums, so that no addition waits for the one
 * before. */
REALTIME static double dot(const double *a, const double *b, size_t count)
{
    double sums[8] = {0}, sum = 0;
    size_t i = 0;
    for (; i + COUNT(sums) <= count; i += COUNT(sums))
        for (size_t k = 0; k < COUNT(sums); k++)
            sums[k] += a[i + k] * b[i + k];
    for (; i < count; i++)
        sum += a[i] * b[i];
    for (size_t k = 0; k < COUNT(sums); k++)
        sum += sums[k];
    return sum;
}

/* Fits a predictor by Burg's method, which always gives a stable one. It stops at a prediction
 * gain of 100 dB, past which it would only fit rounding noise. `forward` holds the history,
 * oldest first, and is overwritten with the forward prediction errors. */
REALTIME static void fit_predictor(double *predictor, double *forward)
{
    double backward[CONCEAL_HISTORY], min_power = 1e-30;
    memcpy(backward, forward, sizeof backward);
    memset(predictor, 0, CONCEAL_ORDER * sizeof *predictor);
    for (size_t order = 1; order <= CONCEAL_ORDER; order++) {
        double before[CONCEAL_ORDER], *ahead = forward + order;
        size_t count = CONCEAL_HISTORY - order;
        double cross = dot(ahead, backward, count);
        double power = dot(ahead, ahead, count) + dot(backward, backward, count);
        if (power < min_power)
            return;
        min_power = fmax(min_power, 1e-10 * power);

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

/* Feeds one frame into the predictor, a filter in transposed form, and returns that frame.
 * Afterwards ahead[0] is the prediction for the next frame. */
REALTIME static double feed(const double *predictor, double *ahead, double value)
{
    for (size_t i = 0; i < CONCEAL_ORDER; i++)
        ahead[i] = (i + 1 < CONCEAL_ORDER ? ahead[i + 1] : 0) + predictor[i] * value;
    return value;
}

/* Returns the next predicted frame, and feeds it back. Tiny values become 0, to avoid denormals. */
REALTIME static double predict(const double *predictor, double *ahead)
{
    return feed(predictor, ahead, fabs(ahead[0]) > 1e-20 ? ahead[0] : 0);
}

REALTIME static double fade_at(const struct conceal *c, size_t frame)
{
    return fade_curve(1 - (float)frame / (float)c->fade_frames);
}

/* A sound that was swelling is predicted to swell further, and clipping that would click. So
 * this tries the fade out, and returns the damping that keeps its level under `bound`. */
REALTIME static double damping_for(const struct conceal *c, const struct conceal_channel *channel,
                                   double bound)
{
    double ahead[CONCEAL_ORDER], damping = 0;
    memcpy(ahead, channel->ahead, sizeof ahead);
    for (size_t frame = 1; frame <= c->fade_frames; frame++) {
        double level = fabs(predict(channel->predictor, ahead)) * fade_at(c, frame);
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
        fit_predictor(channel->predictor, past);
        memset(channel->ahead, 0, sizeof channel->ahead);
        for (size_t i = CONCEAL_HISTORY - CONCEAL_ORDER; i < CONCEAL_HISTORY; i++)
            feed(channel->predictor, channel->ahead,
                 channel->history[(c->written + i) % CONCEAL_HISTORY]);
        channel->damping = peak > 0 ? damping_for(c, channel, peak) : 0;
    }
}

REALTIME void conceal_render(struct conceal *c, float *const *out, size_t offset, size_t frames)
{
    size_t count = min_size(frames, c->left_frames), done = c->fade_frames - c->left_frames;
    for (unsigned k = 0; k < c->channels; k++) {
        struct conceal_channel *channel = &c->channel[k];
        for (size_t i = 0; i < count; i++) {
            size_t frame = done + i + 1;
            double value = predict(channel->predictor, channel->ahead) * fade_at(c, frame);
            if (channel->damping > 0)
                value *= exp(-channel->damping * (double)(frame * frame));
            out[k][offset + i] = (float)value;
        }
        memset(out[k] + offset + count, 0, (frames - count) * sizeof(float));
    }
    c->left_frames -= count;
}
