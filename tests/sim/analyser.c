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

void analyser_start(struct analyser *a, struct sim_result *result, double tone_hz, double settle_s)
{
    *a = (struct analyser){result,       tone_hz, settle_s, .low_s = INFINITY, .high_s = -INFINITY,
                           .mark.y = NAN};
    *result = (struct sim_result){
        .audio_s = INFINITY, .locked_s = INFINITY, .sinad_db = INFINITY, .residual_db = -INFINITY};
}

/* The slow pair gives the delay roughly, and the tone's pair exactly. */
double signal_delay_s(float *const *block, double time_s, double tone_hz)
{
    if (!(fabs(hypotf(block[0][0], block[1][0]) / TONE_LEVEL - 1) < 2e-4))
        return NAN;
    double slow = SLOW_HZ * time_s - atan2((double)block[2][0], block[3][0]) / (2 * PI);
    double rough_s = (slow - floor(slow)) / SLOW_HZ;
    double fast = tone_hz * (time_s - rough_s) - atan2((double)block[0][0], block[1][0]) / (2 * PI);
    return rough_s + remainder(fast, 1) / tone_hz;
}

static void look_for_clicks(struct analyser *a, const struct analysed *b)
{
    const float *tone = b->samples[0];
    float twice_cosine = (float)(2 * cos(2 * PI * a->tone_hz * b->frame_s));
    float first = b->after_gap ? 0 : a->before[0], second = b->after_gap ? 0 : a->before[1];
    float worst = 0, peak = 0;
    for (size_t i = 0; i < b->frames; i++) {
        float step = fabsf(first - twice_cosine * second + tone[i]);
        worst = step <= worst ? worst : step;
        peak = tone[i] <= peak ? peak : tone[i];
        first = second;
        second = tone[i];
    }
    a->before[0] = first;
    a->before[1] = second;
    /* A fade's slope shows more as frames get longer. */
    double scale = fmax(1, pow(48000.0 / b->rate_hz, 2));
    bool click = !(worst <= CLICK_LEVEL * scale);
    a->result->clicks += click && !a->in_click;
    a->in_click = click;
    a->result->peak = fmax(a->result->peak, peak);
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
static void follow_wander(struct analyser *a, struct point delay)
{
    if (a->n > 3 && delay.x - a->origin.x >= 1) {
        double xx = a->xx - a->x * a->x / a->n, xy = a->xy - a->x * a->y / a->n;
        double power = fmax(a->yy - a->y * a->y / a->n - xy * xy / xx, 1e-40) / a->n;
        a->result->sinad_db =
            fmin(a->result->sinad_db, -20 * log10(2 * PI * a->tone_hz * sqrt(power)));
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

static void compare_with_ideal(struct analyser *a, const struct analysed *b)
{
    const float *tone = b->samples[0];
    double worst = 1e-20;
    for (size_t i = 0; i < b->frames; i++) {
        double time_s = b->time_s + (double)i * b->frame_s - a->settled_s;
        worst = fmax(worst, fabs(tone[i] - TONE_LEVEL * sin(2 * PI * a->tone_hz * time_s)));
    }
    a->result->residual_db = fmax(a->result->residual_db, 20 * log10(worst));
}

void analyser_add(struct analyser *a, const struct analysed *b)
{
    struct sim_result *result = a->result;
    struct point delay = {b->time_s, b->delay_s};
    double block_s = (double)b->frames * b->frame_s;
    bool sounding = !isnan(b->delay_s), steady = b->time_s >= a->settle_s;
    if (b->samples)
        look_for_clicks(a, b);
    follow_pitch(a, result, delay);
    if (sounding)
        result->audio_s = fmin(result->audio_s, b->time_s);
    result->silent_s += !sounding && b->time_s > result->audio_s ? block_s : 0;
    result->steady_silent_s += !sounding && steady ? block_s : 0;
    if (!isnan(b->drift_error)) {
        result->locked_s = fmin(result->locked_s, b->time_s);
        result->locked_error_ppm = fmax(result->locked_error_ppm, 1e6 * fabs(b->drift_error));
    }
    if (!steady)
        a->settled_s = b->delay_s;
    else if (b->samples && b->is_exact)
        compare_with_ideal(a, b);
    if (!steady || !sounding)
        return;
    a->low_s = fmin(a->low_s, b->delay_s);
    a->high_s = fmax(a->high_s, b->delay_s);
    result->spread_us = 1e6 * (a->high_s - a->low_s);
    result->delay_error_us = fmax(result->delay_error_us, 1e6 * fabs(b->delay_s - b->claimed_s));
    follow_wander(a, delay);
}
