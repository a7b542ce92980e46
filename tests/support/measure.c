#include "support/measure.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#define BLOCK ((size_t)256)
#define SETTLING_S 0.06

struct ours {
    struct vernier_resampler *resampler;
    unsigned channels;
};

static void ours_set_ratio(void *state, double out_per_in)
{
    vernier_resampler_set_ratio(((struct ours *)state)->resampler, out_per_in);
}

static size_t ours_push(void *state, float *in, size_t frames, float *out, size_t room)
{
    const struct ours *ours = state;
    const float *from[MAX_CHANNELS];
    float *to[MAX_CHANNELS];
    for (size_t c = 0; c < ours->channels; c++) {
        from[c] = in + c * frames;
        to[c] = out + c * room;
    }
    return vernier_resampler_process(ours->resampler, from, frames, to, room).produced;
}

static void ours_close(void *state)
{
    vernier_resampler_free(((struct ours *)state)->resampler);
    free(state);
}

struct subject subject_of_design(const struct vernier_design *design, const struct trial *trial,
                                 unsigned channels)
{
    struct ours *ours = malloc(sizeof *ours);
    if (!ours || vernier_resampler_new(&ours->resampler, design, trial->rate_in, trial->rate_out,
                                       channels)) {
        fprintf(stderr, "%s at %u is refused\n", design->interpolator, design->oversampling);
        abort();
    }
    ours->channels = channels;
    return (struct subject){ours, ours_set_ratio, ours_push, ours_close};
}

double trial_ratio(const struct trial *trial)
{
    return trial->rate_out / trial->rate_in * (1 + 1e-6 * trial->drift_ppm);
}

double trial_top_hz(const struct trial *trial)
{
    return fmin(20000, fmin(trial->rate_in, trial->rate_out) * 0.4535);
}

/* Returns the output once it has settled. The caller frees. */
static float *play(const struct subject *s, const struct trial *trial, double hz, size_t *count)
{
    size_t frames = (size_t)((trial->seconds + SETTLING_S) * trial->rate_in) / BLOCK * BLOCK;
    size_t room = (size_t)((double)frames * trial_ratio(trial)) + 64 * BLOCK, made = 0;
    size_t skipped = (size_t)(SETTLING_S * trial->rate_out);
    float *in = calloc(frames, sizeof *in), *out = calloc(room, sizeof *out);
    if (!in || !out)
        abort();
    tone_make(in, frames, hz / trial->rate_in);
    s->set_ratio(s->state, trial_ratio(trial));
    for (size_t at = 0; at < frames; at += BLOCK)
        made += s->push(s->state, in + at, BLOCK, out + made, room - made);
    free(in);
    *count = made - skipped;
    for (size_t i = 0; i < *count; i++)
        out[i] = out[i + skipped];
    return out;
}

struct tone measure_tone(const struct subject *s, const struct trial *trial, double hz)
{
    size_t count;
    float *out = play(s, trial, hz, &count);
    struct tone tone = tone_fit(out, count, hz / trial->rate_in / trial_ratio(trial), true);
    free(out);
    return tone;
}

double measure_leak_db(const struct subject *s, const struct trial *trial, double hz)
{
    size_t count;
    float *out = play(s, trial, hz, &count);
    double power = 1e-30;
    for (size_t i = 0; i < count; i++)
        power += (double)out[i] * out[i];
    free(out);
    return 10 * log10(2 * power / (double)count / (TONE_LEVEL * TONE_LEVEL));
}

struct quality measure_quality(const struct subject *s, const struct trial *trial)
{
    static const double parts[] = {0.0503, 0.2711, 0.4871, 0.6947, 0.8819, 0.9996};
    struct quality q = {-INFINITY, 0, -INFINITY};
    double top = trial_top_hz(trial), folding = trial->rate_out - top;
    for (size_t i = 0; i < COUNT(parts); i++) {
        struct tone tone = measure_tone(s, trial, parts[i] * top);
        q.thdn_db = fmax(q.thdn_db, tone.thdn_db);
        q.ripple_db = fmax(q.ripple_db, fabs(20 * log10(tone.level / TONE_LEVEL)));
        if (folding < trial->rate_in / 2) {
            double hz = folding + (1 - parts[i]) * (trial->rate_in / 2 - folding);
            q.alias_db = fmax(q.alias_db, measure_leak_db(s, trial, hz));
        }
    }
    return q;
}

struct quality measure_design(const struct vernier_design *design, const struct trial *trial)
{
    struct subject s = subject_of_design(design, trial, 1);
    struct quality q = measure_quality(&s, trial);
    s.close(s.state);
    return q;
}
