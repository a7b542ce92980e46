#include "bench/lock_chart.h"

#include <math.h>

#include "bench/chart.h"
#include "sim/sim.h"

#define SECONDS 30
#define STEP_S 0.2
#define POINTS 160
#define SEEDS 4

struct trace {
    struct point delay[POINTS], pitch[POINTS];
    size_t count;
};

static void record(struct sim *sim, void *context)
{
    struct trace *t = context;
    struct point *before = t->count ? &t->delay[t->count - 1] : NULL;
    if (isnan(sim->delay_s) || t->count == POINTS ||
        (before && sim->sink.true_s - before->x < STEP_S))
        return;
    double wanted_s =
        sim->report.latency_s + (double)sim->source.card.period_frames / sim->source.card.rate_hz;
    struct point now = {sim->sink.true_s, 1e6 * (sim->delay_s - wanted_s)};
    if (before)
        t->pitch[t->count - 1] = (struct point){now.x, (before->y - now.y) / (now.x - before->x)};
    t->delay[t->count++] = now;
}

void draw_lock(const char *folder)
{
    static struct sim sim;
    static struct trace traces[SEEDS];
    static const char *const labels[SEEDS] = {"start 1", "start 2", "start 3", "start 4"};
    struct sim_setup setup = {.source = {.ppm = 100, .jitter = JITTER_RECORDED},
                              .sink.jitter = JITTER_RECORDED,
                              .seconds = SECONDS,
                              .visit = record};
    for (size_t i = 0; i < SEEDS; i++) {
        setup.context = &traces[i];
        sim_run(&sim, &setup, i);
    }
    struct chart chart;
    struct axis time = {"seconds since both ends started", 0, SECONDS, 5};
    chart_open(&chart, folder, "lock.svg",
               "Locking to 100 ppm of drift: simulated, on wake-ups recorded from jackd", 2);
    chart_panel(&chart, time, (struct axis){"pitch error, ppm", -20, 20, 5});
    for (size_t i = 0; i < SEEDS; i++)
        chart_line(&chart, labels[i], traces[i].pitch, traces[i].count - 1);
    chart_panel(&chart, time, (struct axis){"delay error, microseconds", -20, 20, 5});
    for (size_t i = 0; i < SEEDS; i++)
        chart_line(&chart, labels[i], traces[i].delay, traces[i].count);
    chart_close(&chart);
}
