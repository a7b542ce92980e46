/* This is Lawson's algorithm: it solves a weighted least-squares problem again and again, and
 * each time multiplies every row's weight by that row's error.
 *
 * The columns of A are nearly dependent, so they are first made orthonormal, and their span is
 * subtracted from b. What is left is well conditioned, so the rounds can use the normal
 * equations. */
#include "design/minimax.h"

#include <errno.h>
#include <math.h>
#include <stdlib.h>

struct lawson {
    size_t rows, unknowns;
    double *q;      /* rows x (unknowns + 1): the orthonormal basis, then what is left of b */
    double *normal; /* (unknowns + 1) squared: the weighted products of those columns */
    double *weight; /* of each row */
    double *y;      /* this round's solution, in the orthonormal basis */
    double *best_y; /* the one with the lowest peak error so far */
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

/* Runs Gram-Schmidt on each column twice, which makes the result orthogonal to within rounding.
 * r[c][k] gets the part of column c that lay along column k. A column with nearly nothing left is
 * set to zero. */
static void orthogonalise(const struct minimax *m, double tolerance, double *r)
{
    for (size_t c = 0; c <= m->unknowns; c++) {
        double *column = minimax_column(m, c), *parts = r + c * (m->unknowns + 1);
        double before = sqrt(dot(column, column, m->rows));
        for (unsigned pass = 0; pass < 2; pass++) {
            for (size_t k = 0; k < c; k++) {
                const double *earlier = minimax_column(m, k);
                double part = dot(earlier, column, m->rows);
                parts[k] += part;
                for (size_t i = 0; i < m->rows; i++)
                    column[i] -= part * earlier[i];
            }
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

/* Solves for y by Gaussian elimination. The matrix is symmetric, so only its upper triangle is
 * used. */
static void solve_normal_equations(const struct lawson *l)
{
    size_t n = l->unknowns, width = n + 1;
    for (size_t a = 0; a < n; a++) {
        double *pivot = l->normal + a * width;
        pivot[a] += 1e-14; /* keeps the pivot of a dropped column from being 0 */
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

/* Multiplies each row's weight by its error, and scales the weights to a mean of 1. Returns the
 * largest error. */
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
    /* Without the floor, a row that once had no error would never count again. */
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

/* Converts the solution y from the orthonormal basis to the original unknowns. */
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
