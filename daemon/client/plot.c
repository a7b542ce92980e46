#include "client/plot.h"

#include <langinfo.h>
#include <math.h>
#include <string.h>

#define AXIS_COLUMNS 10
#define LEVELS 4 /* that one row can show */

void plot_add(struct plot *p, double value)
{
    if (p->count == PLOT_HISTORY)
        memmove(p->values, p->values + 1, --p->count * sizeof *p->values);
    p->values[p->count++] = value;
}

/* Returns the mark for a level within a row, counted from the top: a pair of Braille dots, or an
 * ASCII sign. */
static const char *dot(size_t level)
{
    static const char *const braille[] = {"\u2809", "\u2812", "\u2824", "\u28c0"};
    static const char *const ascii[] = {"'", "-", ".", "_"};
    return strcmp(nl_langinfo(CODESET), "UTF-8") == 0 ? braille[level] : ascii[level];
}

void plot_draw(const struct plot *p, FILE *out, const char *title, double min_span,
               struct size size)
{
    size_t shown =
        min_size(p->count, size.columns > AXIS_COLUMNS ? size.columns - AXIS_COLUMNS : 0);
    const double *values = p->values + p->count - shown;
    double low = NAN, high = NAN;
    for (size_t i = 0; i < shown; i++) {
        low = fmin(low, values[i]);
        high = fmax(high, values[i]);
    }
    double span = fmax(high - low, min_span), top = (high + low + span) / 2;
    fprintf(out, "  %s\n", title);
    for (size_t row = 0; row < size.rows; row++) {
        if (!isnan(top) && (row == 0 || row + 1 == size.rows))
            fprintf(out, "%8.*f |", span < 100 ? 2 : 0, row ? top - span : top);
        else
            fprintf(out, "%8s |", "");
        for (size_t i = 0; i < shown; i++) {
            double level = round((top - values[i]) / span * (double)(size.rows * LEVELS - 1));
            bool here = level >= (double)(row * LEVELS) && level < (double)((row + 1) * LEVELS);
            fputs(here ? dot((size_t)level % LEVELS) : " ", out);
        }
        fputc('\n', out);
    }
}
