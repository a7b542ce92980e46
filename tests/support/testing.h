/* cmocka, and assertions on real numbers that show their values. */
#ifndef VERNIER_TESTING_H
#define VERNIER_TESTING_H

#include <math.h>
#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <cmocka.h>

#include "base.h"

/* cmocka's failures do not return, but do not say so to the compiler. */
#undef fail_msg
#define fail_msg(...) \
    (print_error(__VA_ARGS__), print_error("\n"), _fail(__FILE__, __LINE__), abort())

static inline void check_between(double value, double low, double high, const char *text,
                                 const char *file, int line)
{
    if (value >= low && value <= high)
        return;
    print_error("%s is %.9g, not within %.9g to %.9g\n", text, value, low, high);
    _fail(file, line);
}

#define assert_between(value, low, high) \
    check_between((double)(value), low, high, #value, __FILE__, __LINE__)
#define assert_at_most(value, high) assert_between(value, -INFINITY, high)
#define assert_at_least(value, low) assert_between(value, low, INFINITY)
#define assert_near(value, centre, within) \
    assert_between(value, (centre) - (within), (centre) + (within))

#define require(condition) ((condition) ? (void)0 : fail_msg("%s is false", #condition))
#define assert_contains(text, part) \
    (strstr(text, part) ? (void)0 : fail_msg("\"%s\" is not in:\n%s", part, text))

/* SEEDS in the environment is a percentage of the usual count. */
static inline uint64_t seed_count(uint64_t default_count)
{
    const char *percent = getenv("SEEDS");
    return percent ? (default_count * strtoull(percent, NULL, 10) + 99) / 100 : default_count;
}

#define TEST(name) static void name(void **state __attribute__((unused)))

#endif
