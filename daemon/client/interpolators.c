/* The commands about interpolators: those that there are, and new ones. */
#include <math.h>
#include <stdlib.h>

#include "client/client.h"
#include "config/values.h"
#include "design/analysis.h"
#include "design/optimal.h"
#include "design/plan.h"

#define MAX_ENTRIES 128
#define LISTED_RATE_HZ 48000.0

struct entry {
    const struct interpolator *p;
    unsigned oversampling;
    double snr_db, thdn_db, delay_ms;
};

static double to_hundredths(double value)
{
    return round(value * 100) / 100 + 0.0;
}

static json_t *entry_json(const char *name, const struct entry *e)
{
    return json_pack("{s:s, s:i, s:i, s:i, s:f, s:f, s:f, s:i, s:s}", "name", name, "oversampling",
                     (int)e->oversampling, "points", (int)e->p->points, "order", (int)e->p->order,
                     "snr_db", to_hundredths(e->snr_db), "thdn_db", to_hundredths(e->thdn_db),
                     "droop_db", to_hundredths(analysis_droop_db(e->p, e->oversampling)),
                     "operations", (int)e->p->operations, "source",
                     e->p->is_own ? "vernier" : "paper");
}

static size_t gather(struct entry *entries, double min_snr_db)
{
    size_t count = 0;
    for (size_t i = 0; interpolator_name(i); i++) {
        for (unsigned n = 1; n <= MAX_OVERSAMPLING && count < MAX_ENTRIES; n *= 2) {
            struct vernier_design design = {interpolator_name(i), n, VERNIER_STANDARD};
            struct plan plan;
            if (plan_make(&plan, &design, LISTED_RATE_HZ, LISTED_RATE_HZ))
                continue;
            const struct interpolator *p = plan.interpolator;
            double snr_db = analysis_snr_db(p, n);
            if (snr_db >= min_snr_db)
                entries[count++] = (struct entry){p, n, snr_db, analysis_thdn_db(p, n),
                                                  1e3 * plan.reach_frames / LISTED_RATE_HZ};
        }
    }
    return count;
}

/* Each doubling of N doubles the FIR, which costs more than any polynomial. */
static int cheapest_first(const void *first, const void *second)
{
    const struct entry *a = first, *b = second;
    if (a->oversampling != b->oversampling)
        return a->oversampling < b->oversampling ? -1 : 1;
    if (a->p->operations != b->p->operations)
        return a->p->operations < b->p->operations ? -1 : 1;
    return (a->snr_db < b->snr_db) - (a->snr_db > b->snr_db);
}

static void print_entries(const struct entry *entries, size_t count)
{
    printf("%-16s %2s %6s %5s %8s %9s %4s %8s\n", "NAME", "N", "POINTS", "ORDER", "SNR dB",
           "THD+N dB", "OPS", "DELAY ms");
    for (const struct entry *e = entries; e < entries + count; e++)
        printf("%-16s %2u %6u %5u %8.1f %9.1f %4u %8.3f%s\n", e->p->name, e->oversampling,
               e->p->points, e->p->order, e->snr_db, e->thdn_db, e->p->operations, e->delay_ms,
               e->p->is_own ? "  Vernier's own" : "");
    puts("\nSNR is the modified SNR of Niemitalo's paper (2001). THD+N is the polynomial's own,\n"
         "for the worst tone at 48 kHz; the preset's filter and arithmetic set a floor under it.");
}

int command_interpolators(const struct invocation *call)
{
    static const struct quantity decibels = {{{"dB", 1}, {"", 1}}, -1000, 1000, false};
    struct entry entries[MAX_ENTRIES];
    struct message error, cause;
    double min_snr_db = -INFINITY;
    if (call->min_snr && !value_number(call->min_snr, &decibels, &min_snr_db, &cause)) {
        message_set(&error, "--min-snr: %s", cause.text);
        return print_failure(call, error.text, EXIT_USAGE);
    }
    size_t count = gather(entries, min_snr_db);
    if (call->min_snr)
        qsort(entries, count, sizeof *entries, cheapest_first);
    if (!call->json) {
        print_entries(entries, count);
        return EXIT_DONE;
    }
    json_t *list = json_array();
    for (const struct entry *e = entries; e < entries + count; e++) {
        json_t *object = entry_json(e->p->name, e);
        json_object_set_new(object, "delay_ms", json_real(e->delay_ms));
        json_array_append_new(list, object);
    }
    print_json(list, 6);
    return EXIT_DONE;
}

static json_t *design_json(const char *name, const struct entry *e, bool rounding_limited)
{
    json_t *object = entry_json(name, e), *z = json_array();
    for (unsigned m = 0; m <= e->p->order; m++) {
        json_t *row = json_array();
        for (unsigned j = 0; j < e->p->points / 2; j++)
            json_array_append_new(row, json_real(e->p->z[m][j]));
        json_array_append_new(z, row);
    }
    json_object_set_new(object, "rounding_limited", json_boolean(rounding_limited));
    json_object_set_new(object, "z", z);
    return object;
}

static void print_design(const char *name, const struct entry *e, bool rounding_limited)
{
    printf("%s for %ux oversampling\n", name, e->oversampling);
    printf("  modified SNR    %.1f dB%s\n", e->snr_db,
           rounding_limited ? ", limited by rounding: exact arithmetic would do better" : "");
    printf("  passband droop  %.2f dB at the input's Nyquist frequency\n\n",
           analysis_droop_db(e->p, e->oversampling));
    puts("With z = x - 1/2: value = sum of z^m * Z[m][j] * (y[1+j] + (-1)^m * y[-j])");
    for (unsigned m = 0; m <= e->p->order; m++) {
        printf("  Z[%u]", m);
        for (unsigned j = 0; j < e->p->points / 2; j++)
            printf(" % .16e", e->p->z[m][j]);
        putchar('\n');
    }
}

int command_design(const struct invocation *call)
{
    struct message error;
    struct optimal result;
    unsigned shape[3];
    for (size_t i = 0; i < COUNT(shape); i++)
        if (!value_whole(call->words[i + 1], 0, UINT32_MAX, &shape[i], &error))
            return print_failure(call, error.text, EXIT_USAGE);
    if (optimal_design(&result, shape[0], shape[1], shape[2])) {
        message_set(
            &error,
            "cannot design that shape; POINTS is even, from 2 to %d, ORDER is from 1 to %d, "
            "and N is 2, 4, 8, 16 or 32",
            MAX_POINTS, MAX_ORDER);
        return print_failure(call, error.text, EXIT_REFUSED);
    }
    char name[40];
    snprintf(name, sizeof name, "optimal-%up%uo", shape[0], shape[1]);
    const struct interpolator *p = &result.interpolator;
    struct entry e = {p, shape[2], result.snr_db, analysis_thdn_db(p, shape[2]), 0};
    if (call->json)
        print_json(design_json(name, &e, result.rounding_limited), 17);
    else
        print_design(name, &e, result.rounding_limited);
    return EXIT_DONE;
}
