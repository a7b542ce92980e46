/* Every kernel that this CPU runs against plain C, on random and worst-case input. Buffers carry a
 * pattern past what a kernel may write, to catch overwrites. */
#include <float.h>

#include "kernels/kernel.h"
#include "support/random.h"
#include "support/testing.h"

#define MAX_FRAMES ((size_t)150)
#define MAX_HALF_TAPS ((size_t)40)
#define ITEMS ((size_t)8192)
#define PATTERN 0x5a

union buffer {
    float narrow[ITEMS];
    double wide[ITEMS];
    uint32_t index[ITEMS];
    unsigned char bytes[ITEMS * sizeof(double)];
};

struct pair {
    const struct kernel *kernel[2]; /* plain C, and the one on trial */
    uint64_t seed;
    bool worst_case;
};

static union buffer input, factors, outputs[2], indices[2], weights;

static double item(const struct pair *p, const union buffer *b, size_t i)
{
    return p->kernel[0]->real_size == sizeof(double) ? b->wide[i] : b->narrow[i];
}

static void fill(struct pair *p, union buffer *b)
{
    for (size_t i = 0; i < ITEMS; i++) {
        double value = random_between(&p->seed, -1, 1);
        value = p->worst_case ? copysign(1, value) : value;
        if (p->kernel[0]->real_size == sizeof(double))
            b->wide[i] = value;
        else
            b->narrow[i] = (float)value;
    }
}

static double rounding(const struct pair *p)
{
    return p->kernel[0]->real_size == sizeof(double) ? DBL_EPSILON : FLT_EPSILON;
}

static void assert_untouched_from(const union buffer *b, size_t byte)
{
    for (size_t i = byte; i < byte + 1024; i++)
        if (b->bytes[i] != PATTERN)
            fail_msg("byte %zu past the end is overwritten", i - byte);
}

/* Of the last of some channels, which share their samples but not their start. */
static void check_loader(struct pair *p, kernel_loader *take, size_t group, size_t pair)
{
    const float odd[] = {NAN, INFINITY, -INFINITY, 1e-40F, -1e-30F, 3e38F}, *channels[9];
    size_t count = 1 + random_below(&p->seed, MAX_FRAMES), offset = random_below(&p->seed, 16);
    size_t first = random_below(&p->seed, 16), last = random_below(&p->seed, COUNT(channels));
    size_t stride = MAX_FRAMES + 26, start = last / group * group * stride + last % group * pair;
    float *in = malloc((last + offset + count) * sizeof *in);
    require(in);
    random_fill(&p->seed, in, last + offset + count);
    for (size_t c = 0; c <= last; c++)
        channels[c] = in + c;
    for (size_t i = 0; p->worst_case && i < count; i += 2)
        in[last + offset + i] = odd[random_below(&p->seed, COUNT(odd))];
    memset(&outputs[1], PATTERN, sizeof outputs[1]);
    take(&outputs[1], stride, first, channels, last + 1, offset, count);
    for (size_t i = 0, frame = first; i < count; i++, frame++)
        assert_near(item(p, &outputs[1], start + frame / pair * pair * group + frame % pair),
                    p->worst_case && i % 2 == 0 ? 0 : channels[last][offset + i], 0);
    size_t end = (last / group * stride + (first + count + pair - 1) / pair * pair) * group;
    assert_untouched_from(&outputs[1], end * p->kernel[1]->real_size);
    free(in);
}

static void check_load(struct pair *p)
{
    const struct kernel *k = p->kernel[1];
    check_loader(p, k->load, 1, 1);
    check_loader(p, k->stack, k->group, k->lanes / k->group);
}

static void check_oversample(struct pair *p)
{
    size_t frames = 1 + random_below(&p->seed, MAX_FRAMES);
    struct kernel_fir fir = {1U << random_below(&p->seed, 6),
                             1 + (unsigned)random_below(&p->seed, MAX_HALF_TAPS), &factors};
    for (size_t k = 0; k < 2; k++) {
        memset(&outputs[k], PATTERN, sizeof outputs[k]);
        p->kernel[k]->oversample(&outputs[k], &input, frames, &fir);
    }
    for (size_t i = 0; i < frames * fir.phases; i++)
        assert_near(item(p, &outputs[1], i), item(p, &outputs[0], i),
                    16 * fir.half_taps * rounding(p));
    assert_untouched_from(&outputs[1],
                          (frames + KERNEL_SLACK) * fir.phases * p->kernel[1]->real_size);
}

static void check_interpolate(struct pair *p)
{
    static const unsigned shapes[] = {1, 2, 4, 6, 8};
    size_t count = 1 + random_below(&p->seed, MAX_FRAMES);
    struct kernel_polynomial polynomial = {shapes[random_below(&p->seed, COUNT(shapes))],
                                           (unsigned)random_below(&p->seed, MAX_ORDER + 1),
                                           &factors};
    uint64_t position = p->worst_case ? FIXED_ONE - 1 : random_bits(&p->seed) % (32 * FIXED_ONE);
    uint64_t step =
        p->worst_case ? random_below(&p->seed, 3) : random_bits(&p->seed) % (40 * FIXED_ONE);
    for (size_t k = 0; k < 2; k++) {
        memset(&outputs[k], PATTERN, sizeof outputs[k]);
        memset(&indices[k], PATTERN, sizeof indices[k]);
        memset(&weights, PATTERN, sizeof weights);
        p->kernel[k]->weigh(indices[k].index, &weights, count, position, step, &polynomial);
        p->kernel[k]->interpolate(outputs[k].narrow, count, &input, indices[k].index, &weights,
                                  polynomial.points);
    }
    assert_memory_equal(indices[1].index, indices[0].index, count * sizeof(uint32_t));
    for (size_t i = 0; i < count; i++)
        assert_near(outputs[1].narrow[i], outputs[0].narrow[i], 32 * FLT_EPSILON);
    assert_untouched_from(&outputs[1], count * sizeof(float));
    assert_untouched_from(&indices[1], (count + KERNEL_SLACK) * sizeof(uint32_t));
    assert_untouched_from(&weights,
                          (count + KERNEL_SLACK) * polynomial.points * p->kernel[1]->real_size);
}

static void check_all(void (*check)(struct pair *))
{
    for (unsigned variant = 0; variant < 4; variant++) {
        bool precise = variant % 2;
        struct pair p = {
            {precise ? &kernel_plain_double : &kernel_plain_float}, variant, variant / 2};
        for (size_t rank = 0; (p.kernel[1] = kernel_get(rank, precise)); rank++) {
            fill(&p, &input);
            fill(&p, &factors);
            for (unsigned round = 0; round < 120; round++)
                check(&p);
        }
    }
}

TEST(the_table_ends_in_plain_c)
{
    size_t rank = 0;
    for (; kernel_get(rank, false); rank++)
        print_message("kernel: %s\n", kernel_get(rank, false)->name);
    assert_ptr_equal(kernel_get(rank - 1, false), &kernel_plain_float);
    for (rank = 0; kernel_get(rank + 1, true);)
        rank++;
    assert_ptr_equal(kernel_get(rank, true), &kernel_plain_double);
}

TEST(load_and_stack_keep_samples_and_silence_the_rest)
{
    check_all(check_load);
}

TEST(oversample_matches_plain_c)
{
    check_all(check_oversample);
}

TEST(interpolate_matches_plain_c)
{
    check_all(check_interpolate);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(the_table_ends_in_plain_c),
        cmocka_unit_test(load_and_stack_keep_samples_and_silence_the_rest),
        cmocka_unit_test(oversample_matches_plain_c),
        cmocka_unit_test(interpolate_matches_plain_c),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
