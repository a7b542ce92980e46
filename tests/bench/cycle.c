/* Prints the slowest cycle on each path of a bridge, beside zita-resampler's ordinary cycle.
 *
 * Each cycle counts with its least CPU time in all the runs, which leaves the machine's noise out.
 * An argument names the kernel to use, in place of the best one. */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "bench/cycle_script.h"
#include "bench/peers.h"
#include "kernels/kernel.h"
#include "support/random.h"

#define RUNS 10
#define ZITA_CYCLES 101
#define ZITA_HALF_LENGTH 32

/* A stereo cycle is so short that the estimator's fixed cost outweighs it. It is in the table, but
 * not in the last line. */
#define MIN_JUDGED_CHANNELS 32

static size_t skipped_kernels;

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker's names */
const struct kernel *__real_kernel_get(size_t rank, bool precise);
const struct kernel *__wrap_kernel_get(size_t rank, bool precise);
const struct kernel *__wrap_kernel_get(size_t rank, bool precise)
{
    return __real_kernel_get(skipped_kernels + rank, precise);
}
/* NOLINTEND(bugprone-reserved-identifier) */

struct result {
    double zita_ns;         /* its median cycle, with all the links' channels */
    double worst_ns[PATHS]; /* the slowest cycle on each path */
    double worst_of_all_ns;
};

/* Returns the time that the timing itself takes. */
static double overhead_ns(void)
{
    double least_ns = 0;
    for (unsigned i = 0; i < 1000; i++) {
        int64_t began_ns = cpu_time_ns();
        keep_least(&least_ns, cpu_time_ns() - began_ns);
    }
    return least_ns;
}

/* Runs one resampler for each link. */
static void run_zita(const struct script *script, double *least_ns)
{
    static float in[SCRIPT_MAX_PERIOD_FRAMES * MAX_CHANNELS], out[2 * COUNT(in)];
    const struct trial trial = {SCRIPT_RATE_HZ, SCRIPT_RATE_HZ, .drift_ppm = 100};
    struct subject zitas[SCRIPT_MAX_LINKS];
    random_fill(&(uint64_t){1}, in, COUNT(in));
    for (size_t k = 0; k < script->links; k++)
        zitas[k] = zita_open(ZITA_HALF_LENGTH, &trial, script->channels);
    for (size_t i = 0; i < ZITA_CYCLES; i++) {
        int64_t began_ns = cpu_time_ns();
        for (struct subject *z = zitas; z < zitas + script->links; z++) {
            z->set_ratio(z->state, trial_ratio(&trial));
            z->push(z->state, in, script->period_frames, out, (size_t)2 * script->period_frames);
        }
        keep_least(&least_ns[i], cpu_time_ns() - began_ns);
    }
    for (size_t k = 0; k < script->links; k++)
        zitas[k].close(zitas[k].state);
}

static int ascending(const void *a, const void *b)
{
    return (*(const double *)a > *(const double *)b) - (*(const double *)a < *(const double *)b);
}

static struct result measure(struct script script)
{
    double zita_ns[ZITA_CYCLES] = {0}, timing_ns = overhead_ns();
    struct timed_cycle *cycles = calloc(script_cycles(&script), sizeof *cycles);
    if (!cycles)
        abort();
    for (unsigned run = 0; run < RUNS; run++) {
        script_run(&script, cycles);
        run_zita(&script, zita_ns);
    }
    qsort(zita_ns, ZITA_CYCLES, sizeof *zita_ns, ascending);
    struct result result = {.zita_ns = zita_ns[ZITA_CYCLES / 2] - timing_ns};
    for (const struct timed_cycle *c = cycles; c < cycles + script_cycles(&script); c++) {
        result.worst_ns[c->path] = fmax(result.worst_ns[c->path], c->least_ns - timing_ns);
        result.worst_of_all_ns = fmax(result.worst_of_all_ns, result.worst_ns[c->path]);
    }
    free(cycles);
    return result;
}

/* Prints one row of the table, and returns its largest ratio. */
static double print_row(unsigned channels, unsigned period_frames)
{
    static const enum path columns[] = {PATH_STEADY,     PATH_STARTING,   PATH_CROSS_FADING,
                                        PATH_CONCEALING, PATH_RECOVERING, PATH_REFITTING};
    struct result alone = measure((struct script){channels, period_frames, .links = 1});
    struct result mixed = measure((struct script){channels, period_frames, .links = 2});
    printf("| %u x %u | %.1f |", channels, period_frames, 1e-3 * alone.zita_ns);
    for (size_t i = 0; i < COUNT(columns); i++) {
        if (alone.worst_ns[columns[i]] == 0) {
            fprintf(stderr, "\nThe script has missed a path.\n");
            exit(1);
        }
        printf(" %.2f |", alone.worst_ns[columns[i]] / alone.zita_ns);
    }
    printf(" %.2f |\n", mixed.worst_of_all_ns / mixed.zita_ns);
    fflush(stdout);
    return fmax(alone.worst_of_all_ns / alone.zita_ns, mixed.worst_of_all_ns / mixed.zita_ns);
}

int main(int argc, char **argv)
{
    static const unsigned channels[] = {2, 32, 128}, periods[] = {32, 256};
    while (argc > 1 && kernel_get(0, false) && strcmp(kernel_get(0, false)->name, argv[1]) != 0)
        skipped_kernels++;
    if (!kernel_get(0, false)) {
        fprintf(stderr, "This CPU has no kernel named \"%s\".\n", argv[1]);
        return 2;
    }
    printf("The slowest cycle of `standard` on each path, as a multiple of zita-32's ordinary one. "
           "The kernel is %s.\n\n"
           "| channels x period | zita-32, us | steady | starting | cross-fading | concealing | "
           "recovering | refitting | mixing |\n|---|--:|--:|--:|--:|--:|--:|--:|--:|\n",
           kernel_get(0, false)->name);
    double worst = 0;
    for (size_t c = 0; c < COUNT(channels); c++) {
        for (size_t p = 0; p < COUNT(periods); p++) {
            double ratio = print_row(channels[c], periods[p]);
            worst = channels[c] >= MIN_JUDGED_CHANNELS ? fmax(worst, ratio) : worst;
        }
    }
    printf("\nWith %d channels or more:\nworst cycle: %.2f times zita's ordinary one\n",
           MIN_JUDGED_CHANNELS, worst);
    return 0;
}
