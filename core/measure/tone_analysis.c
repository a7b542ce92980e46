#include "measure/tone_analysis.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

#include "measure/tone.h"

#define BLOCK_CYCLES 10
#define SAME_FAULT_BLOCKS 6
#define SPREAD_BLOCKS 10
#define MIN_JUMP 0.03 /* of the level; one lost frame makes four times that, at 1 and 48 kHz */
#define OUTSTANDS 6   /* times the median block's; noise does not reach that */

/* Ten cycles of the tone. */
struct block {
    double complex wave;
    double step, jump; /* the largest from sample to sample; and from two blocks before */
};

static struct block block_at(const float *samples, size_t first, size_t count, size_t length,
                             double frequency)
{
    struct block b = {0};
    double complex wave = cexp(-2 * PI * I * fmod(frequency * (double)first, 1));
    double complex turn = cexp(-2 * PI * I * frequency);
    for (size_t i = first; i < first + length; i++, wave *= turn) {
        double taper = 1 - cos(2 * PI * ((double)(i - first) + 0.5) / (double)length);
        b.wave += samples[i] * wave * (2 * taper / (double)length);
    }
    /* The last block also has what is too short for another. */
    size_t end = first + 2 * length > count ? count - 1 : first + length;
    for (size_t i = first + !first; i < end; i++) {
        double step = fabs(tone_step(samples[i - 1], samples[i], samples[i + 1], 2 * creal(turn)));
        b.step = isnan(step) ? INFINITY : fmax(b.step, step);
    }
    return b;
}

static int compare(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static double median(double *values, size_t count)
{
    qsort(values, count, sizeof *values, compare);
    return values[count / 2];
}

/* `room` has space for a number from each block. */
static void count_faults(struct tone_analysis *v, const struct block *blocks, size_t count,
                         double level, double *room)
{
    for (size_t i = 0; i < count; i++)
        room[i] = blocks[i].step;
    /* A block's largest step is already far out in the noise. */
    double most_step = fmax(CLICK_SHARE * level, OUTSTANDS / 2.0 * median(room, count));
    for (size_t i = 0; i < count; i++)
        room[i] = blocks[i].jump;
    double noise = OUTSTANDS * median(room, count);
    for (size_t i = 0, since_click = SIZE_MAX / 2, since_fault = since_click; i < count; i++) {
        bool clicks = blocks[i].step > most_step;
        bool fails = clicks || blocks[i].jump > fmax(MIN_JUMP * level, noise) ||
                     cabs(blocks[i].wave) < fmin(level / 2, level - noise);
        v->clicks += clicks && since_click > SAME_FAULT_BLOCKS;
        v->dropouts += fails && since_fault > SAME_FAULT_BLOCKS;
        since_click = clicks ? 0 : since_click + 1;
        since_fault = fails ? 0 : since_fault + 1;
    }
}

static double spread_cycles(const struct block *blocks, size_t count, double level)
{
    double complex before = 0;
    double phase = 0, low = 0, high = 0;
    for (size_t first = 0; first + SPREAD_BLOCKS <= count; first += SPREAD_BLOCKS) {
        double complex wave = 0;
        for (size_t i = first; i < first + SPREAD_BLOCKS; i++)
            wave += blocks[i].wave / SPREAD_BLOCKS;
        if (!(cabs(wave) > level / 2))
            continue;
        phase += before != 0 ? carg(wave * conj(before)) : 0;
        before = wave;
        low = fmin(low, phase);
        high = fmax(high, phase);
    }
    return (high - low) / (2 * PI);
}

static void fit_seconds(struct tone_analysis *v, const float *samples, size_t count, double rate_hz,
                        double frequency)
{
    size_t seconds = (size_t)fmax((double)count / rate_hz + 0.01, 1), length = count / seconds;
    v->sinad_db = INFINITY;
    for (size_t i = 0; i < seconds; i++) {
        struct tone tone = tone_fit(samples + i * length, length, frequency, true);
        v->sinad_db = -tone.thdn_db > v->sinad_db ? v->sinad_db : -tone.thdn_db;
        v->level = i && v->level > tone.level ? v->level : tone.level;
    }
}

bool tone_analyse(struct tone_analysis *v, const float *samples, size_t count, double rate_hz,
                  double tone_hz, double due_level)
{
    double frequency = tone_hz / rate_hz;
    size_t length = min_size((size_t)lround(BLOCK_CYCLES / frequency), count);
    size_t block_count = count / length;
    struct block *blocks = calloc(block_count, sizeof *blocks);
    double *room = calloc(block_count, sizeof *room);
    *v = (struct tone_analysis){0};
    fit_seconds(v, samples, count, rate_hz, frequency);
    double level = due_level > 0 ? due_level : v->level;
    for (size_t i = 0, last_loud = 0; i < count; i++) {
        v->peak = fmax(v->peak, fabsf(samples[i]));
        last_loud = fabsf(samples[i]) > level / 4 ? i : last_loud;
        v->silent_s += (double)(i - last_loud) * frequency > 1.5 ? 1 / rate_hz : 0;
    }
    bool has_room = blocks && room;
    for (size_t i = 0; has_room && i < block_count; i++) {
        blocks[i] = block_at(samples, i * length, count, length, frequency);
        blocks[i].jump = i < 2 ? 0 : fmin(cabs(blocks[i].wave - blocks[i - 2].wave), INFINITY);
    }
    if (has_room) {
        count_faults(v, blocks, block_count, level, room);
        v->spread_s = spread_cycles(blocks, block_count, level) / tone_hz;
    }
    free(blocks);
    free(room);
    return has_room;
}
