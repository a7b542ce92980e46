/* Fits and runs linear predictors, with one channel in each lane. That needs doubles. */
#include "kernels/vector.h"

#define ORDER ((size_t)KERNEL_CONCEAL_ORDER)
#define HISTORY ((size_t)KERNEL_CONCEAL_HISTORY)

/* The fit sees white noise of this relative power, which is -120 dB, on top of the signal. That
 * outweighs the rounding errors, so the predictor stays stable however pure the signal is. */
#define NOISE_POWER 1e-12

/* Adding this and taking it away again rounds a value to a multiple of 1e-20, so that a decaying
 * prediction never becomes denormal. */
#define ROUNDER 1e-4

/* Sums x[n] * x[n + lag] over the history, for `count` lags. Zeros follow the history. Four frames
 * are taken at a time, so that each load serves several products. */
INLINE void correlate(vec *sums, const vec *x, size_t first_lag, size_t count)
{
    vec sum[ORDER + 1];
    for (size_t i = 0; i < count; i++)
        sum[i] = vec_splat(0);
    for (const vec *end = x + HISTORY - first_lag; x < end; x += 4) {
        /* This keeps the compiler from carrying loads over, for which it has no registers. */
        __asm__("" : "+r"(x));
        for (size_t n = 0; n < 4; n++)
            for (size_t i = 0; i < count; i++)
                sum[i] = vec_fma(x[n], x[n + first_lag + i], sum[i]);
    }
    for (size_t i = 0; i < count; i++)
        sums[first_lag + i] = sum[i];
}

/* Returns the sum of a[i] * b[i * b_step]. With two partial sums, no addition waits for long. */
INLINE vec dot(const vec *a, const vec *b, ptrdiff_t b_step, size_t count)
{
    vec even = vec_splat(0), odd = even;
    size_t i = 0;
    for (; i + 1 < count; i += 2) {
        even = vec_fma(a[i], b[(ptrdiff_t)i * b_step], even);
        odd = vec_fma(a[i + 1], b[(ptrdiff_t)(i + 1) * b_step], odd);
    }
    if (i < count)
        even = vec_fma(a[i], b[(ptrdiff_t)i * b_step], even);
    return even + odd;
}

/* Adds k times the array in reverse to the array, whose last index is `last`. */
INLINE void reflect(vec *array, vec k, size_t last)
{
    for (size_t i = 0; i <= last / 2; i++) {
        vec low = array[i], high = array[last - i];
        array[i] = vec_fma(k, high, low);
        array[last - i] = vec_fma(k, low, high);
    }
}

/* Burg's method, worked out from the autocorrelation `c` of the history `x`, and not from the
 * prediction errors themselves. It gives the prediction error filter `a`, whose a[0] is 1.
 * The idea is from Koen Vos, "A Fast Implementation of Burg's Method" (2013).
 *
 * At order m, R is the covariance of all runs of m + 1 frames in the history, taken forwards and
 * backwards. Let g = R a, and write a' for a in reverse. The error's power is a . g, and:
 *
 *     k = -(a' . g) / power     the reflection coefficient
 *     a = a + k a'
 *     g = g + k g'
 *     power = (1 - k^2) power
 *
 * The next order's R lacks the first run u and the last run v. So g loses (u . a) u and (v . a) v,
 * and the power loses the squares of those two products. R also gains a row, which `row` holds by
 * lag. */
INLINE void burg(vec *a, const vec *x, const vec *c)
{
    vec g[ORDER + 1], row[ORDER + 1];
    vec power = vec_fma(c[0], vec_splat(2 + 2 * NOISE_POWER), vec_splat(1e-60)) - x[0] * x[0] -
                x[HISTORY - 1] * x[HISTORY - 1];
    a[0] = vec_splat(1);
    g[0] = power;
    g[1] = row[1] = c[1] + c[1];
    for (size_t m = 1; m <= ORDER; m++) {
        vec cross = dot(a, g + m, -1, m), k = -cross / power;
        a[m] = vec_splat(0);
        reflect(a, k, m);
        if (m == ORDER)
            break;
        reflect(g, k, m);
        const vec *v = x + HISTORY - 1 - m; /* and u[i] is x[m - i] */
        vec u_a = dot(a, x + m, -1, m + 1), v_a = dot(a, v, 1, m + 1);
        for (size_t i = 0; i <= m; i++)
            g[i] = vec_fma(-u_a, x[m - i], vec_fma(-v_a, v[i], g[i]));
        for (size_t lag = 1; lag <= m; lag++)
            row[lag] = vec_fma(-x[m], x[m - lag], vec_fma(-v[0], v[lag], row[lag]));
        row[m + 1] = c[m + 1] + c[m + 1];
        g[m + 1] = dot(a, row + m + 1, -1, m + 1);
        power = vec_fma(k, cross, power) - u_a * u_a - v_a * v_a;
    }
}

/* A predictor is a filter in transposed form. `factors` begins with the one for the newest frame,
 * and `ahead` holds what the past frames contribute to each coming one. */
INLINE void feed(vec *restrict ahead, const vec *restrict factors, vec frame)
{
    for (size_t i = 0; i + 1 < ORDER; i++)
        ahead[i] = vec_fma(factors[i], frame, ahead[i + 1]);
    ahead[ORDER - 1] = factors[ORDER - 1] * frame;
}

/* Returns the next frame, and feeds it back. */
INLINE vec predict(vec *restrict ahead, const vec *restrict factors)
{
    vec frame = ahead[0] + vec_splat(ROUNDER) - vec_splat(ROUNDER);
    feed(ahead, factors, frame);
    return frame;
}

/* Fits a predictor to `x`, which has HISTORY frames and then ORDER zeros. */
INLINE void fit_predictor(vec *restrict factors, const vec *x)
{
    vec c[ORDER + 1], a[ORDER + 1];
    correlate(c, x, 0, ORDER / 2); /* in two passes, so that the sums fit the registers */
    correlate(c, x, ORDER / 2, ORDER / 2 + 1);
    burg(a, x, c);
    for (size_t i = 0; i < ORDER; i++)
        factors[i] = -a[i + 1];
}

/* Runs a predictor up to the end of the history `x`, of which it reads the last ORDER frames. */
INLINE void prime_predictor(vec *restrict ahead, const vec *restrict factors, const vec *x)
{
    for (size_t i = 0; i < ORDER; i++)
        ahead[i] = vec_splat(0);
    for (size_t n = HISTORY - ORDER; n < HISTORY; n++)
        feed(ahead, factors, x[n]);
}
