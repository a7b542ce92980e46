/* Plain C, one sample at a time: runs anywhere, and is what the others are checked against. */
#ifdef KERNEL_DOUBLE
#define KERNEL kernel_plain_double
typedef double real;
#else
#define KERNEL kernel_plain_float
typedef float real;
#endif

#define KERNEL_NAME "plain"
#define LANES 1
#define CHAINS 4

typedef real vec;

static inline vec vec_splat(real value)
{
    return value;
}

static inline vec vec_splat_pair(const real *pair)
{
    return *pair; /* one lane holds one */
}

static inline vec vec_fma(vec a, vec b, vec c)
{
    return a * b + c;
}

#ifdef KERNEL_DOUBLE
static inline vec vec_max(vec a, vec b)
{
    return a > b ? a : b;
}
#endif

static inline void vec_zip(vec *out, vec a, vec b)
{
    out[0] = a;
    out[1] = b;
}

#include "kernels/loops.h"
