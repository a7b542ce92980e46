#include "kernels/kernel.h"

#if defined(__arm__) && defined(__ARM_PCS_VFP)
#define MAY_HAVE_NEON
#include <sys/auxv.h>
#endif

const struct kernel *kernel_get(size_t rank, bool precise)
{
#if defined(__x86_64__)
    __builtin_cpu_init(); /* in case a constructor calls us before libgcc's has run */
#endif
    const struct {
        bool usable;
        const struct kernel *in_float, *in_double;
    } table[] = {
#if defined(__x86_64__)
        {__builtin_cpu_supports("avx512f") != 0, &kernel_avx512_float, &kernel_avx512_double},
        {__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"), &kernel_avx2_float,
         &kernel_avx2_double},
        {true, &kernel_sse2_float, &kernel_sse2_double},
#elif defined(__aarch64__)
        {true, &kernel_neon_float, &kernel_neon_double},
#elif defined(MAY_HAVE_NEON)
        {!precise && getauxval(AT_HWCAP) & HWCAP_ARM_NEON, &kernel_neon_float, NULL},
#endif
        {true, &kernel_plain_float, &kernel_plain_double},
    };
    for (size_t i = 0; i < COUNT(table); i++)
        if (table[i].usable && rank-- == 0)
            return precise ? table[i].in_double : table[i].in_float;
    return NULL;
}
