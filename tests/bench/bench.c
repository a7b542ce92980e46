/* Measures Vernier beside its peers, in one run, and draws the charts into the folder given. */
#include <math.h>
#include <samplerate.h>
#include <stdlib.h>

#include "bench/chart.h"
#include "bench/lock_chart.h"
#include "bench/peers.h"
#include "bench/speed.h"
#include "design/plan.h"
#include "kernels/kernel.h"

enum colour { OURS, PEERS, FAINT = 7 };

static const struct entrant {
    const char *name;
    struct subject (*open)(int mode, const struct trial *trial, unsigned channels);
    int mode;
} entrants[] = {
/* The first is the one that speeds are given against. */
#ifdef WITH_ZITA
    {"zita-32", zita_open, 32},
#endif
    {"src-best", samplerate_open, SRC_SINC_BEST_QUALITY},
    {"src-medium", samplerate_open, SRC_SINC_MEDIUM_QUALITY},
    {"src-fastest", samplerate_open, SRC_SINC_FASTEST},
#ifdef WITH_SOXR
    {"soxr-vr", soxr_open, 0},
#endif
    {"fast", NULL, VERNIER_FAST},
    {"standard", NULL, VERNIER_STANDARD},
    {"best", NULL, VERNIER_BEST},
};

static const struct trial same = {48000, 48000, 100, 1}, up = {44100, 48000, 100, 1},
                          down = {96000, 48000, 100, 0.3};

static struct subject enter(const struct entrant *e, const struct trial *trial, unsigned channels)
{
    if (e->open)
        return e->open(e->mode, trial, channels);
    return subject_of_design(&presets[e->mode].design, trial, channels);
}

static struct quality quality_of(const struct entrant *e, const struct trial *trial,
                                 double *delay_s)
{
    struct subject s = enter(e, trial, 1);
    struct quality q = measure_quality(&s, trial);
    *delay_s = measure_delay_s(&s, trial);
    s.close(s.state);
    return q;
}

static void close_all(const struct subject *subjects, size_t count)
{
    for (size_t i = 0; i < count; i++)
        subjects[i].close(subjects[i].state);
}

static void time_entrants(struct work work, double *ns)
{
    struct subject subjects[COUNT(entrants)];
    for (size_t i = 0; i < COUNT(entrants); i++)
        subjects[i] = enter(&entrants[i], work.trial, work.channels);
    time_subjects(subjects, COUNT(entrants), work, ns);
    close_all(subjects, COUNT(entrants));
}

static void print_quality(double *thdn_db)
{
    puts("| resampler | THD+N, dB | at 44.1 | flatness, dB | at 44.1 | aliasing, dB | delay, ms | "
         "at 44.1 |\n"
         "|---|--:|--:|--:|--:|--:|--:|--:|");
    for (size_t i = 0; i < COUNT(entrants); i++) {
        double delay_s[3];
        struct quality q[] = {quality_of(&entrants[i], &same, &delay_s[0]),
                              quality_of(&entrants[i], &up, &delay_s[1]),
                              quality_of(&entrants[i], &down, &delay_s[2])};
        printf("| %-15s | %6.1f | %6.1f | %7.4f | %7.4f | %6.1f | %4.2f | %4.2f |\n",
               entrants[i].name, q[0].thdn_db, q[1].thdn_db, q[0].ripple_db, q[1].ripple_db,
               q[2].alias_db, 1e3 * delay_s[0], 1e3 * delay_s[1]);
        thdn_db[i] = q[0].thdn_db;
    }
}

/* The first is the one that the chart shows. */
static void print_speed(double *stereo_ns)
{
    static const struct work works[] = {{&same, 2, 256}, {&same, 2, 32}, {&same, 1, 256},
                                        {&same, 8, 256}, {&same, 8, 32}, {&same, 32, 256},
                                        {&up, 2, 256},   {&up, 8, 128},  {&down, 8, 128}};
    printf("\n| times as fast as %s |", entrants[0].name);
    for (size_t i = 1; i < COUNT(entrants); i++)
        printf(" %s |", entrants[i].name);
    printf("\n|---|");
    for (size_t i = 1; i < COUNT(entrants); i++)
        printf("--:|");
    for (const struct work *w = works; w < works + COUNT(works); w++) {
        double others[COUNT(entrants)], *ns = w == works ? stereo_ns : others;
        time_entrants(*w, ns);
        printf("\n| from %g kHz, %u x %u frames |", w->trial->rate_in / 1e3, w->channels,
               w->block_frames);
        for (size_t i = 1; i < COUNT(entrants); i++)
            printf(" %.2g |", ns[0] / ns[i]);
    }
    putchar('\n');
}

/* The best kernel is in the table before. */
static void print_kernels(void)
{
    static const unsigned channels[] = {2, 8, 32};
    printf("\nThat was with the kernel %s.\n\n| standard, times as fast as %s | 2 channels | 8 | "
           "32 |\n|---|--:|--:|--:|\n",
           kernel_get(0, false)->name, entrants[0].name);
    for (size_t rank = 1; kernel_get(rank, false); rank++) {
        printf("| %s |", kernel_get(rank, false)->name);
        for (size_t k = 0; k < COUNT(channels); k++) {
            struct subject subjects[] = {enter(&entrants[0], &same, channels[k]),
                                         subject_of_kernel(rank, &same, channels[k])};
            double ns[COUNT(subjects)];
            time_subjects(subjects, COUNT(subjects), (struct work){&same, channels[k], BENCH_BLOCK},
                          ns);
            close_all(subjects, COUNT(subjects));
            printf(" %.2g |", ns[0] / ns[1]);
        }
        putchar('\n');
    }
}

static void draw_cost(const char *folder, const double *ns, const double *thdn_db)
{
    struct chart chart;
    chart_open(&chart, folder, "cost.svg",
               "Distortion against cost at 48 kHz; grey is every other interpolator", 1);
    chart_panel(&chart, (struct axis){"nanoseconds per stereo frame", 1, 1000, 0},
                (struct axis){"worst THD+N, dB", -160, -40, 20});
    for (size_t i = 0; interpolator_name(i); i++) {
        for (unsigned n = 2; n <= MAX_OVERSAMPLING; n *= 2) {
            struct vernier_design design = {interpolator_name(i), n, VERNIER_STANDARD};
            if (!interpolator_find(design.interpolator, n))
                continue;
            struct subject s = subject_of_design(&design, &same, 2);
            struct point at = {
                0, measure_design(&design, &(struct trial){48000, 48000, 1900, 0.1}).thdn_db};
            time_subjects(&s, 1, (struct work){&same, 2, BENCH_BLOCK}, &at.x);
            s.close(s.state);
            if (at.y < chart.y.high)
                chart_dot(&chart, NULL, at, FAINT);
        }
    }
    for (size_t i = 0; i < COUNT(entrants); i++)
        chart_dot(&chart, entrants[i].name, (struct point){ns[i], thdn_db[i]},
                  entrants[i].open ? PEERS : OURS);
    chart_close(&chart);
}

static void draw_frequency(const char *folder)
{
    struct chart chart;
    chart_open(&chart, folder, "frequency.svg",
               "Distortion against frequency at 48 kHz, with 100 ppm of drift", 1);
    chart_panel(&chart, (struct axis){"tone, kHz", 0, 20, 2},
                (struct axis){"THD+N, dB", -160, -80, 10});
    for (size_t i = 0; i < COUNT(entrants); i++) {
        struct subject s = enter(&entrants[i], &same, 1);
        struct point points[30];
        for (size_t k = 0; k < COUNT(points); k++) {
            double hz = 311 + 678.7 * (double)k;
            points[k] = (struct point){hz / 1e3, measure_tone(&s, &same, hz).thdn_db};
        }
        s.close(s.state);
        chart_line(&chart, entrants[i].name, points, COUNT(points));
    }
    chart_close(&chart);
}

int main(int argc, char **argv)
{
    double ns[COUNT(entrants)], thdn_db[COUNT(entrants)];
    if (argc != 2) {
        fputs("usage: bench FOLDER\n", stderr);
        return 2;
    }
    setvbuf(stdout, NULL, _IOLBF, 0);
    puts("48 to 48 kHz, or \"at 44.1\" from 44.1 kHz; aliasing from 96 kHz. 100 ppm of drift.\n");
    print_quality(thdn_db);
    print_speed(ns);
    print_kernels();
    draw_cost(argv[1], ns, thdn_db);
    draw_frequency(argv[1]);
    draw_lock(argv[1]);
    printf("\nThe charts are in %s.\n", argv[1]);
    return 0;
}
