#include "measure/tone_analysis.h"

#include <complex.h>
#include <math.h>
#include <stdlib.h>

#include "measure/tone.h"

#define BLOCK_CYCLES 10     /* the tone is analysed in blocks of this many cycles */
#define SAME_FAULT_BLOCKS 6 /* faults that are closer than this count as one */
#define SPREAD_BLOCKS 10    /* the delay is measured over this many */
/* a jump must be this share of the level; one lost frame at 48 kHz gives four times that at 1
 * kHz */
#define MIN_JUMP 0.03
/* a fault must be this many times the median block's value, which noise does not reach */
#define MIN_OVER_MEDIAN 6

struct block {
    double complex wave; /* the tone's amplitude and phase */
    double step;         /* the largest tone_step() */
    double jump;         /* how far `wave` is from that of two blocks before */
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
    /* The last block also takes the samples that are too few for another. */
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

/* Counts the clicks and the dropouts. `scratch` has room for one number for each block. */
static void count_faults(struct tone_analysis *v, const struct block *blocks, size_t count,
                         double level, double *scratch)
{
    for (size_t i = 0; i < count; i++)
        scratch[i] = blocks[i].step;
    /* A block's largest step is itself far out in the noise, so half the factor is enough. */
    double max_step = fmax(CLICK_SHARE * level, MIN_OVER_MEDIAN / 2.0 * median(scratch, count));
    for (size_t i = 0; i < count; i++)
        scratch[i] = blocks[i].jump;
    double noise = MIN_OVER_MEDIAN * median(scratch, count);
    for (size_t i = 0, since_click = SIZE_MAX / 2, since_fault = since_click; i < count; i++) {
        bool clicks = blocks[i].step > max_step;
        bool fails = clicks || blocks[i].jump > fmax(MIN_JUMP * level, noise) ||
                     cabs(blocks[i].wave) < fmin(level / 2, level - noise);
        v->clicks += clicks && since_click > SAME_FAULT_BLOCKS;
        v->dropouts += fails && since_fault > SAME_FAULT_BLOCKS;
        since_click = clicks ? 0 : since_click + 1;
        since_fault = fails ? 0 : since_fault + 1;
    }
}

/* Returns the range over which the tone's unwrapped phase moves, in cycles. */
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

/* Fits a sine to each second, and keeps the worst SINAD and the highest level. */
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
    double *scratch = calloc(block_count, sizeof *scratch);
    *v = (struct tone_analysis){0};
    fit_seconds(v, samples, count, rate_hz, frequency);
    double level = due_level > 0 ? due_level : v->level;
    for (size_t i = 0, last_loud = 0; i < count; i++) {
        v->peak = fmax(v->peak, fabsf(samples[i]));
        last_loud = fabsf(samples[i]) > level / 4 ? i : last_loud;
        v->silent_s += (double)(i - last_loud) * frequency > 1.5 ? 1 / rate_hz : 0;
    }
    bool has_memory = blocks && scratch;
    for (size_t i = 0; has_memory && i < block_count; i++) {
        blocks[i] = block_at(samples, i * length, count, length, frequency);
        blocks[i].jump = i < 2 ? 0 : fmin(cabs(blocks[i].wave - blocks[i - 2].wave), INFINITY);
    }
    if (has_memory) {
        count_faults(v, blocks, block_count, level, scratch);
        v->spread_s = spread_cycles(blocks, block_count, level) / tone_hz;
    }
    free(blocks);
    free(scratch);
    return has_memory;
}
