#include "support/card.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "measure/tone_analysis.h"

void card_init(struct card *card, double epoch_s, double ppm)
{
    card->epoch_s = epoch_s;
    card->ppm = ppm;
    card->rate_hz = 48000;
    card->channels = 2;
    card->burst_frames = 1;
    card->packets_hz = 1000;
    card->captures = card->plays = true;
    memcpy(card->format, "S32_LE", sizeof "S32_LE");
}

/* Least squares, in closed form, since the stretch may hold less than one cycle. */
static double delay_of(const float *slow, size_t count, double first_s, double true_hz)
{
    double ss = 0, sc = 0, cc = 0, ys = 0, yc = 0;
    for (size_t i = 0; i < count; i += 8) {
        double phase = 2 * PI * CARD_SLOW_HZ * (first_s + (double)i / true_hz);
        double s = sin(phase), c = cos(phase);
        ss += s * s;
        sc += s * c;
        cc += c * c;
        ys += slow[i] * s;
        yc += slow[i] * c;
    }
    double cycles = atan2(ys * sc - yc * ss, ys * cc - yc * sc) / (2 * PI);
    return (cycles - floor(cycles)) / CARD_SLOW_HZ;
}

struct hearing card_listen(const struct card *card, double from_s, double to_s)
{
    struct tone_analysis v;
    double true_hz = card_true_hz(card);
    int64_t first = (int64_t)(fmax(from_s, 0) * true_hz);
    size_t count = (size_t)fmax((to_s - from_s) * true_hz, 16);
    float *tone = calloc(2 * count, sizeof *tone);
    if (!tone)
        abort();
    float *slow = tone + count;
    for (size_t i = 0; i < count; i++) {
        const struct tape_frame *frame = &card->tape[(first + (int64_t)i) % CARD_TAPE_FRAMES];
        if (frame->number == first + (int64_t)i) {
            tone[i] = frame->tone;
            slow[i] = frame->slow;
        }
    }
    if (!tone_analyse(&v, tone, count, true_hz, CARD_TONE_HZ, TONE_LEVEL))
        abort();
    struct hearing h = {
        v.level,    v.sinad_db, delay_of(slow, count, (double)first / true_hz, true_hz),
        v.spread_s, v.peak,     v.silent_s,
        v.clicks};
    free(tone);
    return h;
}

double card_tape_s(const struct card *card)
{
    /* The card writes its tape when it wakes, so look for the newest frame; if it has stopped, a
     * little way back will do. */
    double now = card_now_s(card);
    for (unsigned back = 0; back < 100; back++) {
        int64_t number = (int64_t)((now - 0.005 * back) * card_true_hz(card));
        if (number > 0 && card->tape[number % CARD_TAPE_FRAMES].number == number)
            return now - 0.005 * back;
    }
    return now - 0.5;
}

bool card_sounds(const struct card *card, double since_s, struct hearing *heard)
{
    double to_s = card_tape_s(card);
    *heard = card_listen(card, to_s - 0.5, to_s);
    return to_s - 0.5 >= since_s && heard->silent_s == 0 && heard->clicks == 0 &&
           heard->sinad_db > 35 && heard->level > TONE_LEVEL / 4;
}
