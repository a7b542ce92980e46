#include "sim/analyser.h"

#include <math.h>

#include "support/tone.h"

#define SLOW_HZ 0.25
#define LOCK_PPM 5

static void make_pair(float *const *out, size_t frames, double first_s, double frame_s, double hz)
{
    double phase = 2 * PI * fmod(hz * first_s, 1), turn_s = sin(2 * PI * hz * frame_s);
    double turn_c = cos(2 * PI * hz * frame_s), s = TONE_LEVEL * sin(phase),
           c = TONE_LEVEL * cos(phase);
    for (size_t i = 0; i < frames; i++) {
        double next = s * turn_c + c * turn_s;
        out[0][i] = (float)s;
        out[1][i] = (float)c;
        c = c * turn_c - s * turn_s;
        s = next;
    }
}

void signal_make(float *const *out, size_t frames, double first_s, double frame_s, double tone_hz)
{
    make_pair(out, frames, first_s, frame_s, tone_hz);
    make_pair(out + 2, frames, first_s, frame_s, SLOW_HZ);
}

void analyser_start(struct analyser *a, struct sim_result *result)
{
    *a = (struct analyser){.low_s = INFINITY, .high_s = -INFINITY, .mark.y = NAN};
    *result = (struct sim_result){
        .audio_s = INFINITY, .locked_s = INFINITY, .sinad_db = INFINITY, .residual_db = -INFINITY};
}

/* The slow pair gives the delay roughly, and the tone's pair exactly. */
static double delay_of(float *const *block, double time_s, double tone_hz)
{
    double slow = SLOW_HZ * time_s - atan2((double)block[2][0], block[3][0]) / (2 * PI);
    double rough_s = (slow - floor(slow)) / SLOW_HZ;
    double fast = tone_hz * (time_s - rough_s) - atan2((double)block[0][0], block[1][0]) / (2 * PI);
    return rough_s + remainder(fast, 1) / tone_hz;
}

static void look_for_clicks(struct analyser *a, struct sim *sim, const float *tone, bool after_gap)
{
    float twice_cosine = (float)(2 * cos(2 * PI * sim->setup.tone_hz * sim->sink.frame_s));
    float first = after_gap ? 0 : a->before[0], second = after_gap ? 0 : a->before[1];
    float worst = 0, peak = 0;
    for (size_t i = 0; i < sim->sink.card.period_frames; i++) {
        float step = fabsf(first - twice_cosine * second + tone[i]);
        worst = step <= worst ? worst : step;
        peak = tone[i] <= peak ? peak : tone[i];
        first = second;
        second = tone[i];
    }
    a->before[0] = first;
    a->before[1] = second;
    /* A fade's slope shows more as frames get longer. */
    double scale = fmax(1, pow(48000.0 / sim->sink.card.rate_hz, 2));
    bool click = !(worst <= CLICK_LEVEL * scale);
    sim->result.clicks += click && !a->in_click;
    a->in_click = click;
    sim->result.peak = fmax(sim->result.peak, peak);
}

static void follow_pitch(struct analyser *a, struct sim_result *result, struct point delay)
{
    if (delay.x - a->mark.x < 0.5 && !isnan(delay.y) && !isnan(a->mark.y))
        return;
    if (!(fabs(delay.y - a->mark.y) <= 1e-6 * LOCK_PPM * (delay.x - a->mark.x)))
        result->lock_s = delay.x;
    a->mark = delay;
}

/* What is left of the delay about a straight line is phase noise on the tone. */
static void follow_wander(struct analyser *a, struct sim *sim, struct point delay)
{
    if (a->n > 3 && delay.x - a->origin.x >= 1) {
        double xx = a->xx - a->x * a->x / a->n, xy = a->xy - a->x * a->y / a->n;
        double power = fmax(a->yy - a->y * a->y / a->n - xy * xy / xx, 1e-40) / a->n;
        sim->result.sinad_db =
            fmin(sim->result.sinad_db, -20 * log10(2 * PI * sim->setup.tone_hz * sqrt(power)));
        a->n = a->x = a->y = a->xx = a->xy = a->yy = 0;
    }
    if (a->n == 0)
        a->origin = delay;
    double x = delay.x - a->origin.x, y = delay.y - a->origin.y;
    a->n++;
    a->x += x;
    a->y += y;
    a->xx += x * x;
    a->xy += x * y;
    a->yy += y * y;
}

static void compare_with_ideal(struct sim *sim, const float *tone, double delay_s)
{
    double worst = 1e-20;
    for (size_t i = 0; i < sim->sink.card.period_frames; i++) {
        double time_s = sim->sink.true_s + (double)i * sim->sink.frame_s - delay_s;
        worst = fmax(worst, fabs(tone[i] - TONE_LEVEL * sin(2 * PI * sim->setup.tone_hz * time_s)));
    }
    sim->result.residual_db = fmax(sim->result.residual_db, 20 * log10(worst));
}

void analyser_add(struct analyser *a, struct sim *sim, float *const *block, bool after_gap)
{
    struct sim_result *result = &sim->result;
    double time_s = sim->sink.true_s, block_s = sim->sink.card.period_frames * sim->sink.frame_s;
    double level = hypotf(block[0][0], block[1][0]) / TONE_LEVEL;
    bool sounding = fabs(level - 1) < 2e-4, steady = time_s >= sim->setup.settle_s;
    sim->delay_s = sounding ? delay_of(block, time_s, sim->setup.tone_hz) : NAN;
    look_for_clicks(a, sim, block[0], after_gap);
    follow_pitch(a, result, (struct point){time_s, sim->delay_s});
    if (sounding)
        result->audio_s = fmin(result->audio_s, time_s);
    result->silent_s += !sounding && time_s > result->audio_s ? block_s : 0;
    result->steady_silent_s += !sounding && steady ? block_s : 0;

    if (sim->report.state == LINK_LOCKED) {
        double drift = sim->sink.frame_s * sim->sink.card.rate_hz /
                           (sim->source.frame_s * sim->source.card.rate_hz) -
                       1;
        result->locked_s = fmin(result->locked_s, time_s);
        result->locked_error_ppm =
            fmax(result->locked_error_ppm, 1e6 * fabs(sim->report.drift - drift));
    }

    double claimed_s =
        sim->report.latency_s + (double)sim->source.card.period_frames * sim->source.frame_s;
    if (!steady)
        a->settled_s = sim->delay_s;
    else if (sim->source.card.jitter == JITTER_NONE && sim->sink.card.jitter == JITTER_NONE)
        compare_with_ideal(sim, block[0], a->settled_s);
    if (!steady || !sounding)
        return;
    a->low_s = fmin(a->low_s, sim->delay_s);
    a->high_s = fmax(a->high_s, sim->delay_s);
    result->spread_us = 1e6 * (a->high_s - a->low_s);
    result->delay_error_us = fmax(result->delay_error_us, 1e6 * fabs(sim->delay_s - claimed_s));
    follow_wander(a, sim, (struct point){time_s, sim->delay_s});
}
