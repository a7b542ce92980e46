/* Lawson's algorithm: least squares again and again, with each row's weight multiplied by its last
 * error. The columns are nearly dependent, so they are first made orthonormal, and their span is
 * taken out of b. What is left is well conditioned, so the rounds can use the normal equations. */
#include "design/minimax.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

struct lawson {
    size_t rows, unknowns;
    double *q;      /* rows x (unknowns + 1): the orthonormal basis, then what is left of b */
    double *normal; /* (unknowns + 1) squared: the weighted products of those columns */
    double *weight, *y, *best_y;
};

int minimax_init(struct minimax *m, size_t rows, size_t unknowns)
{
    *m = (struct minimax){.rows = rows, .unknowns = unknowns};
    m->columns = calloc(rows * (unknowns + 1), sizeof *m->columns);
    m->x = calloc(unknowns, sizeof *m->x);
    return m->columns && m->x ? 0 : -ENOMEM;
}

void minimax_free(struct minimax *m)
{
    free(m->columns);
    free(m->x);
}

static double dot(const double *a, const double *b, size_t count)
{
    double sum = 0;
    for (size_t i = 0; i < count; i++)
        sum += a[i] * b[i];
    return sum;
}

/* Gram-Schmidt, twice over so that it holds to rounding. Column c's parts go to r[c][...]. */
static void orthogonalise(const struct minimax *m, double tolerance, double *r)
{
    for (size_t c = 0; c <= m->unknowns; c++) {
        double *column = minimax_column(m, c), *parts = r + c * (m->unknowns + 1);
        double before = sqrt(dot(column, column, m->rows));
        for (size_t step = 0; step < 2 * c; step++) {
            const double *earlier = minimax_column(m, step % c);
            double part = dot(earlier, column, m->rows);
            parts[step % c] += part;
            for (size_t i = 0; i < m->rows; i++)
                column[i] -= part * earlier[i];
        }
        double after = sqrt(dot(column, column, m->rows));
        parts[c] = c == m->unknowns || after > tolerance * before ? after : 0;
        for (size_t i = 0; i < m->rows; i++)
            column[i] = parts[c] > 0 ? column[i] / after : 0;
    }
}

static void form_normal_equations(const struct lawson *l)
{
    size_t width = l->unknowns + 1;
    for (size_t i = 0; i < width * width; i++)
        l->normal[i] = 0;
    for (size_t i = 0; i < l->rows; i++) {
        const double *restrict row = l->q + i * width;
        for (size_t a = 0; a < l->unknowns; a++) {
            double *restrict sums = l->normal + a * width;
            double scaled = l->weight[i] * row[a];
            for (size_t b = a; b < width; b++)
                sums[b] += scaled * row[b];
        }
    }
}

/* Symmetric elimination on the upper triangle. */
static void solve_normal_equations(const struct lawson *l)
{
    size_t n = l->unknowns, width = n + 1;
    for (size_t a = 0; a < n; a++) {
        double *pivot = l->normal + a * width;
        pivot[a] += 1e-14; /* a dropped column is all zeros; the weights average 1 */
        for (size_t b = a + 1; b < n; b++) {
            double factor = pivot[b] / pivot[a];
            for (size_t c = b; c < width; c++)
                l->normal[b * width + c] -= factor * pivot[c];
        }
    }
    for (size_t a = n; a-- > 0;) {
        const double *row = l->normal + a * width;
        double sum = row[n];
        for (size_t b = a + 1; b < n; b++)
            sum -= row[b] * l->y[b];
        l->y[a] = sum / row[a];
    }
}

/* Returns the largest error. */
static double reweigh(const struct lawson *l)
{
    double peak = 0, total = 1e-300;
    for (size_t i = 0; i < l->rows; i++) {
        const double *row = l->q + i * (l->unknowns + 1);
        double error = -row[l->unknowns];
        for (size_t a = 0; a < l->unknowns; a++)
            error += row[a] * l->y[a];
        peak = fmax(peak, fabs(error));
        l->weight[i] *= fabs(error);
        total += l->weight[i];
    }
    /* The floor lets a row that once had no error come back. */
    for (size_t i = 0; i < l->rows; i++)
        l->weight[i] = fmax(l->weight[i] * (double)l->rows / total, 1e-9);
    return peak;
}

static void iterate(const struct lawson *l, unsigned rounds)
{
    double best = INFINITY;
    for (size_t i = 0; i < l->rows; i++)
        l->weight[i] = 1;
    for (unsigned round = 0; round < rounds; round++) {
        form_normal_equations(l);
        solve_normal_equations(l);
        double peak = reweigh(l);
        for (size_t a = 0; a < l->unknowns && peak < best; a++)
            l->best_y[a] = l->y[a];
        best = fmin(best, peak);
    }
}

static void substitute_back(const struct minimax *m, const double *r, const double *y)
{
    size_t n = m->unknowns, width = n + 1;
    const double *b_parts = r + n * width;
    for (size_t a = n; a-- > 0;) {
        double sum = b_parts[a] + b_parts[n] * y[a];
        for (size_t c = a + 1; c < n; c++)
            sum -= r[c * width + a] * m->x[c];
        m->x[a] = r[a * width + a] > 0 ? sum / r[a * width + a] : 0;
    }
}

int minimax_solve(struct minimax *m, double tolerance, unsigned rounds)
{
    size_t width = m->unknowns + 1;
    double *r = calloc(width * width, sizeof *r);
    double *memory = calloc((m->rows + width + 2) * width + m->rows, sizeof *memory);
    int error = r && memory ? 0 : -ENOMEM;
    if (!error) {
        struct lawson l = {.rows = m->rows, .unknowns = m->unknowns, .q = memory};
        l.normal = l.q + m->rows * width;
        l.y = l.normal + width * width;
        l.best_y = l.y + width;
        l.weight = l.best_y + width;
        orthogonalise(m, tolerance, r);
        for (size_t c = 0; c < width; c++)
            for (size_t i = 0; i < m->rows; i++)
                l.q[i * width + c] = minimax_column(m, c)[i];
        iterate(&l, rounds);
        substitute_back(m, r, l.best_y);
    }
    free(memory);
    free(r);
    return error;
}
