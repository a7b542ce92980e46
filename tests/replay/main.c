/* replay RECORDING FOLDER: prints what the link makes of a recording, and draws it. */
#include <math.h>
#include <stdlib.h>

#include "bench/chart.h"
#include "replay/replay.h"

#define ROWS 30
#define POINTS 600

struct curves {
    struct point drift[POINTS], error[POINTS], delay[POINTS], state[POINTS];
    size_t count;
    double seconds, row_s;
    enum link_state shown;
};

static void note_length(const struct replay_moment *m, void *context)
{
    ((struct curves *)context)->seconds = m->time_s;
}

static void show(const struct replay_moment *m, void *context)
{
    static const char *const states[] = {"no source", "bad latency", "bad rate",
                                         "starting",  "locking",     "locked"};
    struct curves *c = context;
    if (m->time_s >= c->row_s || m->state != c->shown) {
        printf("%8.2f  %-11s %+10.2f %+12.1f\n", m->time_s, states[m->state], m->drift_ppm,
               m->error_us);
        c->row_s = m->time_s + c->seconds / ROWS;
        c->shown = m->state;
    }
    if (c->count == POINTS || m->time_s < c->seconds * (double)c->count / POINTS)
        return;
    double delay_us = isnan(m->delay_us) && c->count ? c->delay[c->count - 1].y : m->delay_us;
    c->drift[c->count] = (struct point){m->time_s, m->drift_ppm};
    c->error[c->count] = (struct point){m->time_s, m->error_us};
    c->delay[c->count] = (struct point){m->time_s, delay_us};
    c->state[c->count++] = (struct point){m->time_s, fmax((double)m->state - LINK_STARTING, 0)};
}

static double round_step(double range)
{
    double step = pow(10, floor(log10(range / 2)));
    return range / step > 10 ? 2 * step : step;
}

/* The axis leaves out the first tenth, where anything may happen. */
static void draw(struct chart *chart, const char *title, const struct point *points,
                 const struct curves *c)
{
    double low = INFINITY, high = -INFINITY;
    for (size_t i = c->count / 10; i < c->count; i++) {
        low = fmin(low, points[i].y);
        high = fmax(high, points[i].y);
    }
    low = isfinite(low) ? low - 1 : 0;
    high = fmax(high + 1, low + 2);
    double step = round_step(high - low);
    chart_panel(chart, (struct axis){"seconds", 0, c->seconds, round_step(c->seconds)},
                (struct axis){title, step * floor(low / step), step * ceil(high / step), step});
    chart_line(chart, "", points, c->count);
}

static void draw_all(struct curves *c, const char *folder)
{
    struct chart chart;
    double last_us = c->delay[c->count - 1].y;
    for (size_t i = 0; i < c->count; i++)
        c->delay[i].y = isnan(c->delay[i].y - last_us) ? 0 : c->delay[i].y - last_us;
    chart_open(&chart, folder, "replay.svg", "A recording, replayed", 4);
    draw(&chart, "drift, ppm", c->drift, c);
    draw(&chart, "delay error, microseconds", c->error, c);
    draw(&chart, "delay by the last drift, microseconds", c->delay, c);
    draw(&chart, "silent 0, locking 1, locked 2", c->state, c);
    chart_close(&chart);
    printf("The plots are in %s/replay.svg.\n", folder);
}

int main(int argc, char **argv)
{
    static struct curves curves;
    static struct replay replay = {NAN, 8, note_length, .context = &curves};
    struct message error = {"name a recording, as in `make replay FILE=mic.txt`"};
    size_t count = 0;
    struct recorded *all = argc == 3 ? replay_load(argv[1], &count, &error) : NULL;
    if (all)
        replay_run(&replay, all, count);
    if (all && !(curves.seconds > 0))
        message_set(&error, "it holds no cycles of the to end, which was not running");
    if (!(curves.seconds > 0)) {
        fprintf(stderr, "%s: %s\n", argv[argc == 3], error.text);
        free(all);
        return 1;
    }
    replay.true_ppm = 1e6 * replay.report.drift;
    replay.visit = show;
    if (error.text[0])
        fprintf(stderr, "%s: %s; replaying what there is\n", argv[1], error.text);
    printf("%8s  %-11s %10s %12s\n", "time, s", "state", "drift, ppm", "error, us");
    replay_run(&replay, all, count);
    free(all);
    const struct sim_result *r = &replay.result;
    printf("Sound at %.2f s, locked at %.1f s, %u underruns. From 8 s on, the worst second is %.0f "
           "dB and the delay moves by %.1f us.\n",
           r->audio_s, r->locked_s, (unsigned)replay.report.underruns, r->sinad_db, r->spread_us);
    draw_all(&curves, argv[2]);
    return 0;
}
