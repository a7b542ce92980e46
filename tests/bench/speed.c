#include "bench/speed.h"

#include <stdlib.h>

#include "common/now.h"
#include "resampler/engine.h"
#include "support/random.h"

#define ROUNDS 21
#define ROUND_S 1.5e-3
#define ROOM ((size_t)4096)

static float in[2 * BENCH_BLOCK * MAX_CHANNELS], out[ROOM * MAX_CHANNELS];

static double time_round(const struct subject *s, struct work work)
{
    size_t made = 0;
    double start_s = now_s(), took_s = 0;
    while (took_s < ROUND_S || !made) {
        for (unsigned k = 0; k < 16; k++) {
            s->set_ratio(s->state, trial_ratio(work.trial) * (1 + 1e-8 * k));
            made += s->push(s->state, in, work.block_frames, out, ROOM - 16);
        }
        took_s = now_s() - start_s;
    }
    return 1e9 * took_s / (double)made;
}

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

void time_subjects(const struct subject *subjects, size_t count, struct work work, double *ns)
{
    uint64_t seed = 1;
    double(*times)[ROUNDS] = calloc(count + 1, sizeof *times);
    if (!times)
        abort();
    random_fill(&seed, in, 2 * BENCH_BLOCK * work.channels);
    for (size_t round = 0; round < ROUNDS; round++)
        for (size_t i = 0; i < count; i++)
            times[i][round] = time_round(&subjects[i], work);
    for (size_t i = 0; i < count; i++) {
        qsort(times[i], ROUNDS, sizeof(double), ascending);
        ns[i] = times[i][ROUNDS / 2];
    }
    free(times);
}

double measure_delay_s(const struct subject *s, const struct trial *trial)
{
    float peak = 0;
    int peak_at = 0;
    s->set_ratio(s->state, trial_ratio(trial));
    for (int frame = -10000; frame < 10000; frame++) {
        size_t made = s->push(s->state, &(float){frame == 0 ? 1.0F : 0.0F}, 1, out, ROOM);
        for (size_t i = 0; i < made && frame >= 0; i++) {
            peak_at = out[i] > peak ? frame : peak_at;
            peak = out[i] > peak ? out[i] : peak;
        }
    }
    return peak_at / trial->rate_in;
}

static void kernel_set_ratio(void *engine, double out_per_in)
{
    (void)engine, (void)out_per_in;
}

/* The same block each time, which takes as long as a stream does. */
static size_t kernel_push(void *engine, float *input, size_t frames, float *output, size_t room)
{
    const float *from[MAX_CHANNELS];
    float *to[MAX_CHANNELS];
    for (size_t c = 0; c < engine_channels(engine); c++) {
        from[c] = input + 2 * c * frames;
        to[c] = output + c * room;
    }
    engine_render(engine, &(struct engine_input){.second = from}, 0, FIXED_ONE - FIXED_ONE / 10000,
                  to, 0, frames);
    return frames;
}

static void kernel_close(void *engine)
{
    engine_free(engine);
}

struct subject subject_of_kernel(size_t rank, const struct trial *trial, unsigned channels)
{
    struct plan plan;
    if (plan_make(&plan, &presets[VERNIER_STANDARD].design, trial->rate_in, trial->rate_out))
        abort();
    struct engine *engine = engine_new(&plan, channels, kernel_get(rank, false));
    return (struct subject){engine, kernel_set_ratio, kernel_push, kernel_close};
}
